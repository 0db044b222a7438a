/* Lists of names, for ls and for Tab. */
#include "shell.h"
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FOLDER_COLOR 0x5fafff
#define GAP 2

bool names_add(struct names *names, const char *name, const char *suffix)
{
    /* The array is full whenever the count is a power of two. */
    if ((names->count & (names->count - 1)) == 0) {
        char **items = realloc(names->items, (2 * names->count + 1) * sizeof *items);
        if (!items)
            return false;
        names->items = items;
    }
    char *copy = malloc(strlen(name) + strlen(suffix) + 1);
    if (copy)
        names->items[names->count++] = strcat(strcpy(copy, name), suffix);
    return copy != NULL;
}

void names_free(struct names *names)
{
    for (size_t i = 0; i < names->count; i++)
        free(names->items[i]);
    free(names->items);
    *names = (struct names){0};
}

static int compare_names(const void *a, const void *b)
{
    return strcasecmp(*(char *const *)a, *(char *const *)b);
}

void names_sort(struct names *names)
{
    qsort(names->items, names->count, sizeof *names->items, compare_names);
}

bool names_read_folder(struct names *names, const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return false;
    errno = 0;
    for (struct dirent *entry; !errno && (entry = readdir(folder));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            names_add(names, entry->d_name, entry->d_type == VFS_IF_DIR ? "/" : "");
    closedir(folder);
    names_sort(names);
    return errno == 0;
}

/* Gives the columns that the name took. */
static int print_name(char *name, bool to_terminal)
{
    size_t length = strlen(name);
    bool folder = name[length - 1] == '/';
    length -= folder;
    if (folder && to_terminal) {
        name[length] = '\0';
        put_string(name, FOLDER_COLOR, COLOR_BLACK);
        name[length] = '/';
    } else {
        fwrite(name, 1, length, stdout);
    }
    return text_columns(name, length);
}

/* In columns on a terminal, and otherwise one to a line. */
void names_print(const struct names *names)
{
    bool to_terminal = isatty(STDOUT_FILENO);
    int width = GAP;
    for (size_t i = 0; i < names->count; i++) {
        int needed = text_columns(names->items[i], strlen(names->items[i])) + GAP;
        width = needed > width ? needed : width;
    }
    size_t across = to_terminal && width < terminal_columns() ? terminal_columns() / width : 1;
    for (size_t i = 0; i < names->count; i++) {
        int used = print_name(names->items[i], to_terminal);
        if ((i + 1) % across == 0 || i + 1 == names->count)
            putchar('\n');
        else
            printf("%*s", width - used, "");
    }
}
