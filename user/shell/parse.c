/*
 *     line      = { pipeline ( ";" | "&" ) } [ "#" comment ]
 *     pipeline  = command { "|" command }
 *     command   = { word | "<" word | ">" word | ">>" word }
 *
 * In a word, '...' keeps everything as it is, "..." keeps all but \ and $?, and \ keeps the next
 * character. $? is the last pipeline's status.
 */
#include "shell.h"
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define QUOTED(x) #x
#define TEXT_OF(x) QUOTED(x)

struct parser {
    const char *at;
    char *text;  /* where the next word's bytes go */
    char **word; /* the next free slot of an argv */
    int words;
};

static bool ends_word(char c)
{
    return isspace(c) || strchr("|<>;&", c); /* strchr finds the NUL too */
}

static void skip_blanks(struct parser *parser)
{
    while (isspace(*parser->at))
        parser->at++;
    if (*parser->at == '#')
        parser->at += strlen(parser->at);
}

/* Gives NULL if a quote is left open. */
static char *parse_word(struct parser *parser)
{
    char *word = parser->text;
    char quote = 0;
    while (quote || !ends_word(*parser->at)) {
        char c = *parser->at++, next = c ? *parser->at : 0;
        if (!c)
            return NULL;
        if (quote ? c == quote : c == '\'' || c == '"') {
            quote = quote ? 0 : c;
        } else if (c == '\\' && next && (!quote || (quote == '"' && strchr("\"\\$", next)))) {
            *parser->text++ = *parser->at++;
        } else if (c == '$' && next == '?' && quote != '\'') {
            parser->text += sprintf(parser->text, "%d", last_status & 0xff);
            parser->at++;
        } else {
            *parser->text++ = c;
        }
    }
    *parser->text++ = '\0';
    return word;
}

static const char *parse_command(struct parser *parser, struct command *command)
{
    *command = (struct command){.argv = parser->word};
    for (skip_blanks(parser); !strchr("|;&", *parser->at); skip_blanks(parser)) {
        const char **file = NULL;
        /* Taken as a word, the number could be a file for rm to remove. */
        if (isdigit(parser->at[0]) && (parser->at[1] == '<' || parser->at[1] == '>'))
            return "only the input and the output can be redirected, with no number before < or >";
        if (*parser->at == '<' || *parser->at == '>') {
            file = *parser->at++ == '<' ? &command->input : &command->output;
            if (file == &command->output && (command->append = *parser->at == '>'))
                parser->at++;
            skip_blanks(parser);
            if (ends_word(*parser->at))
                return "a file name must follow < or >";
        }
        if (++parser->words > WORDS_MAX)
            return "a pipeline may have at most " TEXT_OF(WORDS_MAX) " words";
        char *word = parse_word(parser);
        if (!word)
            return "a quote is not closed";
        if (file)
            *file = word;
        else
            command->argv[command->argc++] = word;
    }
    command->argv[command->argc] = NULL;
    parser->word += command->argc + 1;
    return NULL;
}

const char *parse_pipeline(const char **line, struct pipeline *pipeline)
{
    struct parser parser = {.at = *line, .text = pipeline->text, .word = pipeline->words};
    char separator;
    pipeline->count = 0;
    do {
        if (pipeline->count == COMMANDS_MAX)
            return "a pipeline may have at most " TEXT_OF(COMMANDS_MAX) " commands";
        struct command *command = &pipeline->commands[pipeline->count];
        const char *fault = parse_command(&parser, command);
        if (fault)
            return fault;
        separator = *parser.at ? *parser.at++ : 0;
        if ((separator == '|' || separator == '&') && *parser.at == separator)
            return "&& and || are not supported; separate commands with ;";
        if (command->argc > 0 || command->input || command->output)
            pipeline->count++;
        else if (pipeline->count > 0 || separator == '|' || separator == '&')
            return "a command is missing beside | or &";
    } while (separator == '|');

    pipeline->background = separator == '&';
    *line = parser.at;
    return NULL;
}
