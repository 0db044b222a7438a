/* keys: shows what the user-space keyboard driver makes of each key, until Escape. */
#include <ctype.h>
#include <err.h>
#include <keyboard.h>
#include <stdio.h>

int main(void)
{
    struct keyboard keyboard;
    if (keyboard_open(&keyboard, 0) < 0)
        err(1, "cannot open the keyboard");
    puts("Press keys. Escape ends.");

    for (struct key_event key; keyboard_read(&keyboard, &key) == 0 && key.code != KEY_ESCAPE;) {
        printf("%04x %-4s%s%s%s", key.code, key.pressed ? "down" : "up", key.shift ? " shift" : "",
               key.control ? " control" : "", key.alt ? " alt" : "");
        printf(isprint(key.character) ? " '%c'\n" : "\n", key.character);
    }
    return keyboard_close(&keyboard);
}
