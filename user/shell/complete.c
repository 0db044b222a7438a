/* Tab: completes a command's name, or a path. */
#include "shell.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* The word that the line ends in, without its quoting. */
struct partial {
    char text[LINE_MAX];
    char open_quote;
    bool is_command;
};

static void find_last_word(struct partial *word, const char *line, size_t length)
{
    size_t used = 0;
    word->open_quote = 0;
    word->is_command = true;
    for (size_t i = 0; i < length; i++) {
        char c = line[i];
        if (word->open_quote ? c == word->open_quote : c == '\'' || c == '"') {
            word->open_quote = word->open_quote ? 0 : c;
        } else if (!word->open_quote && strchr(" |;&<>", c)) {
            word->is_command = c == ' ' ? word->is_command && used == 0 : c != '<' && c != '>';
            used = 0;
        } else {
            word->text[used++] = c == '\\' && !word->open_quote && i + 1 < length ? line[++i] : c;
        }
    }
    word->text[used] = '\0';
}

static void add_commands(struct names *names)
{
    names_read_folder(names, "/bin");
    for (size_t i = 0; i < names->count; i++) {
        char *suffix = strrchr(names->items[i], '.');
        if (suffix && suffix != names->items[i] && strcasecmp(suffix, ".elf") == 0)
            *suffix = '\0';
    }
    for (const struct builtin *builtin = builtins; builtin->name; builtin++)
        names_add(names, builtin->name, "");
    names_sort(names);
}

static void keep_those_starting(struct names *names, const char *prefix)
{
    size_t kept = 0;
    for (size_t i = 0; i < names->count; i++) {
        if (strncasecmp(names->items[i], prefix, strlen(prefix)) == 0)
            names->items[kept++] = names->items[i];
        else
            free(names->items[i]);
    }
    names->count = kept;
}

/* The names are sorted, so the first and the last differ soonest. */
static size_t common_length(const struct names *names)
{
    const char *first = names->items[0], *last = names->items[names->count - 1];
    size_t length = 0;
    while (first[length] && tolower(first[length]) == tolower(last[length]))
        length++;
    while (length > 0 && is_continuation_byte(first[length]))
        length--;
    return length;
}

const char *complete(const char *line, size_t length, struct names *choices)
{
    static struct partial word;
    static char addition[LINE_MAX];

    find_last_word(&word, line, length);
    char *slash = strrchr(word.text, '/');
    const char *prefix = slash ? slash + 1 : word.text;
    if (slash) {
        *slash = '\0';
        names_read_folder(choices, slash == word.text ? "/" : word.text);
    } else if (word.is_command) {
        add_commands(choices);
    } else {
        names_read_folder(choices, ".");
    }
    keep_those_starting(choices, prefix);
    if (choices->count == 0)
        return "";

    const char *name = choices->items[0];
    size_t common = common_length(choices);
    char *end = addition;
    for (size_t i = strlen(prefix); i < common; i++) {
        if (!word.open_quote && strchr(" '\";&#$", name[i]))
            *end++ = '\\';
        *end++ = name[i];
    }
    if (choices->count == 1 && name[common - 1] != '/') {
        if (word.open_quote)
            *end++ = word.open_quote;
        *end++ = ' ';
    }
    *end = '\0';
    return addition;
}
