/*
 * The shell, in the order that a line passes through it:
 *
 *     editor.c     reads keys into a line, with history.c and complete.c
 *     parse.c      makes pipelines of the line
 *     run.c        makes processes of a pipeline
 *     builtins.c   the commands that need no program, with files.c
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define LINE_MAX 4096
#define WORDS_MAX 256
#define COMMANDS_MAX 16

#define COUNT(array) (sizeof(array) / sizeof *(array))

struct command {
    int argc;
    char **argv;
    const char *input, *output; /* files named after < and >, or NULL */
    bool append;
};

struct pipeline {
    int count;
    struct command commands[COMMANDS_MAX];
    bool background;
    /* What the commands point into. "$?" can be longer than it is written. */
    char *words[WORDS_MAX + COMMANDS_MAX];
    char text[2 * LINE_MAX];
};

struct builtin {
    const char *name, *arguments, *summary;
    int (*run)(int argc, char **argv);
    bool needs_argument;
    /* The options that it knows: one, or "". NULL if a word may start with a dash. */
    const char *option;
    bool may_take_long; /* it runs in a child, so that Ctrl+C can end it */
    bool changes_shell; /* it would be no use in a child, even with < or > */
};

/* Folders, files or commands, sorted. */
struct names {
    size_t count;
    char **items;
};

extern int last_status;
extern const struct builtin builtins[];

/* False at the end of input. */
bool edit_line(char line[LINE_MAX]);
void print_prompt(void);
int prompt_columns(void);

void history_add(const char *line);
/* 1 is the latest line. NULL if there is none so old. */
const char *history_get(int age);

/* Gives what to insert at the end of `line`. If that is nothing, `choices` has the candidates. */
const char *complete(const char *line, size_t length, struct names *choices);

/* Parses one pipeline and moves `*line` past it. Gives NULL, or what is wrong. */
const char *parse_pipeline(const char **line, struct pipeline *pipeline);

int run_pipeline(const struct pipeline *pipeline);
void reap_background_jobs(void);
/* Replaces this process with a program. */
_Noreturn void run_program(char **argv);
/* Makes this the shell at the keyboard. */
void take_terminal(void);

const struct builtin *find_builtin(const char *name);

int builtin_cat(int argc, char **argv);
int builtin_cd(int argc, char **argv);
int builtin_ls(int argc, char **argv);
int builtin_mkdir(int argc, char **argv);
int builtin_pwd(int argc, char **argv);
int builtin_rm(int argc, char **argv);
int builtin_rmdir(int argc, char **argv);
int builtin_touch(int argc, char **argv);

/* A folder's name is kept with a slash at its end. */
bool names_read_folder(struct names *names, const char *path);
bool names_add(struct names *names, const char *name, const char *suffix);
void names_sort(struct names *names);
void names_print(const struct names *names);
void names_free(struct names *names);

bool is_continuation_byte(char byte);
int text_columns(const char *text, size_t length);
int terminal_columns(void);
