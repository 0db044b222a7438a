/*
 * The line editor. A key typed at the end of the line is simply echoed, so a serial log reads as
 * the screen does. Any other change redraws the line from the point of change.
 */
#include "shell.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define CONTROL(letter) ((letter) & 0x1f)
#define ESCAPE 0x1b
#define BACKSPACE 0x7f
#define DELETE 0x100

struct editor {
    char *line;
    size_t length, cursor;
    int prompt_width, columns;
    bool echoed;   /* the last output was text, which may have ended at the right edge */
    bool overflow; /* keys were dropped */
    int age;       /* of the history entry on show; 0 for the line being typed */
    char draft[LINE_MAX];
};

/* Counts cells from the start of the prompt's row. */
static int cell_of(const struct editor *editor, size_t index)
{
    int cell = editor->prompt_width;
    for (size_t at = 0, next; at < index; at = next) {
        for (next = at + 1; next < index && is_continuation_byte(editor->line[next]);)
            next++;
        int width = text_columns(editor->line + at, next - at);
        /* A double-width character is not split: it leaves the row's last cell empty. */
        cell += width + (width == 2 && (cell + 1) % editor->columns == 0);
    }
    return cell;
}

static void move_to(struct editor *editor, size_t index)
{
    if (index == editor->cursor)
        return;
    int from = cell_of(editor, editor->cursor), to = cell_of(editor, index);
    /* A terminal stays on a full row until more text comes. */
    if (editor->echoed && from % editor->columns == 0)
        printf(" \r");
    int down = to / editor->columns - from / editor->columns;
    int right = to % editor->columns - from % editor->columns;
    if (down)
        printf("\033[%d%c", abs(down), down > 0 ? 'B' : 'A');
    if (right)
        printf("\033[%d%c", abs(right), right > 0 ? 'C' : 'D');
    editor->cursor = index;
    editor->echoed = false;
}

/* Prints the rest of the line, and leaves the cursor at `index`. */
static void draw_rest(struct editor *editor, size_t index)
{
    editor->echoed |= fwrite(editor->line + editor->cursor, 1, editor->length - editor->cursor, stdout) > 0;
    editor->cursor = editor->length;
    move_to(editor, index);
}

/* Puts `text` in place of the bytes from `start` up to `end`. */
static void replace(struct editor *editor, size_t start, size_t end, const char *text)
{
    size_t added = strlen(text), length = editor->length - (end - start) + added;
    if (length >= LINE_MAX) {
        editor->overflow = true;
        return;
    }
    move_to(editor, start);
    if (end > start)
        printf("\033[J");
    memmove(editor->line + start + added, editor->line + end, editor->length - end + 1);
    memcpy(editor->line + start, text, added);
    editor->length = length;
    draw_rest(editor, start + added);
}

static void draw_all(struct editor *editor)
{
    size_t cursor = editor->cursor;
    print_prompt();
    editor->cursor = 0;
    editor->echoed = true;
    draw_rest(editor, cursor);
}

static size_t character_before(const struct editor *editor)
{
    size_t index = editor->cursor;
    while (index > 0 && is_continuation_byte(editor->line[--index]))
        ;
    return index;
}

static size_t character_after(const struct editor *editor)
{
    size_t index = editor->cursor;
    while (index < editor->length && is_continuation_byte(editor->line[++index]))
        ;
    return index;
}

static size_t word_before(const struct editor *editor)
{
    size_t index = editor->cursor;
    while (index > 0 && editor->line[index - 1] == ' ')
        index--;
    while (index > 0 && editor->line[index - 1] != ' ')
        index--;
    return index;
}

static void recall(struct editor *editor, int age)
{
    const char *line = age > 0 ? history_get(age) : editor->draft;
    if (age < 0 || !line)
        return;
    if (editor->age == 0)
        strcpy(editor->draft, editor->line);
    editor->age = age;
    replace(editor, 0, editor->length, line);
}

static void complete_word(struct editor *editor)
{
    struct names choices = {0};
    size_t cursor = editor->cursor;
    const char *addition = complete(editor->line, cursor, &choices);
    if (*addition) {
        replace(editor, cursor, cursor, addition);
    } else if (choices.count > 1) {
        move_to(editor, editor->length);
        putchar('\n');
        names_print(&choices);
        editor->cursor = cursor;
        draw_all(editor);
    }
    names_free(&choices);
}

static void insert_character(struct editor *editor, int first_byte)
{
    char text[5] = {first_byte};
    int length = first_byte >= 0xf0 ? 4 : first_byte >= 0xe0 ? 3 : first_byte >= 0xc0 ? 2 : 1;
    fread(text + 1, 1, length - 1, stdin);
    replace(editor, editor->cursor, editor->cursor, text);
}

/* Gives the arrows, Home and End as the control keys that do the same. */
static int read_key(void)
{
    int key = getchar();
    while (key == ESCAPE) {
        if ((key = getchar()) != '[' && key != 'O')
            continue;
        int number = 0;
        while ((key = getchar()) >= '0' && key <= ';')
            number = number ? number : key - '0';
        static const char finals[] = "ABCDHF", controls[] = "PNFBAE";
        const char *known = key > 0 ? strchr(finals, key) : NULL;
        return known ? CONTROL(controls[known - finals]) : key == '~' && number == 3 ? DELETE : 0;
    }
    return key;
}

static void handle_key(struct editor *editor, int key)
{
    switch (key) {
    case CONTROL('A'):
        return move_to(editor, 0);
    case CONTROL('E'):
        return move_to(editor, editor->length);
    case CONTROL('B'):
        return move_to(editor, character_before(editor));
    case CONTROL('F'):
        return move_to(editor, character_after(editor));
    case CONTROL('P'):
        return recall(editor, editor->age + 1);
    case CONTROL('N'):
        return recall(editor, editor->age - 1);
    case CONTROL('H'):
    case BACKSPACE:
        return replace(editor, character_before(editor), editor->cursor, "");
    case CONTROL('D'):
    case DELETE:
        return replace(editor, editor->cursor, character_after(editor), "");
    case CONTROL('W'):
        return replace(editor, word_before(editor), editor->cursor, "");
    case CONTROL('U'):
        return replace(editor, 0, editor->cursor, "");
    case CONTROL('K'):
        return replace(editor, editor->cursor, editor->length, "");
    case CONTROL('L'):
        printf("\033[H\033[2J");
        return draw_all(editor);
    case '\t':
        return complete_word(editor);
    default:
        if (key >= ' ')
            insert_character(editor, key);
    }
}

bool edit_line(char line[LINE_MAX])
{
    struct editor editor = {.line = line, .prompt_width = prompt_columns(), .columns = terminal_columns()};
    line[0] = '\0';
    ioctl(STDIN_FILENO, TTY_SET_MODE, 0);
    draw_all(&editor);

    int key;
    while ((key = read_key()) != '\n' && key != '\r' && key != CONTROL('C') && key != EOF) {
        if (key == CONTROL('D') && editor.length == 0)
            break;
        handle_key(&editor, key);
    }
    move_to(&editor, editor.length);
    puts(key == CONTROL('C') ? "^C" : "");
    ioctl(STDIN_FILENO, TTY_SET_MODE, TTY_CANONICAL | TTY_ECHO);

    /* Half a command could do harm. */
    if (editor.overflow)
        printf("shell: a line may have at most %d bytes\n", LINE_MAX - 1);
    if (editor.overflow || key == CONTROL('C'))
        line[0] = '\0';
    return key != EOF && key != CONTROL('D');
}
