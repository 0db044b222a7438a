#include <ctype.h>
#include <fcntl.h>
#include <keyboard.h>
#include <unistd.h>

#define PREFIX_EXTENDED 0xe0
#define PREFIX_PAUSE 0xe1
#define PAUSE_TAIL 5
#define RELEASED 0x80

#define KEYPAD_ENTER 0xe01c
#define KEYPAD_SLASH 0xe035

/* By scan code: the four rows, the space bar, and after the function keys the keypad. */
#define LAYOUT(digits, top, home, bottom)                                  \
    "\0\033" digits "\b\t" top "\n\0" home "\0" bottom "\0*\0 "            \
    "\0\0\0\0\0\0\0\0\0\0\0\0\0"                                           \
    "789-456+1230."

static const char plain[] = LAYOUT("1234567890-=", "qwertyuiop[]", "asdfghjkl;'`", "\\zxcvbnm,./");
static const char shifted[] = LAYOUT("!@#$%^&*()_+", "QWERTYUIOP{}", "ASDFGHJKL:\"~", "|ZXCVBNM<>?");

static bool *held(struct keyboard *keyboard, int code)
{
    return &keyboard->held[(code & 0x7f) | (code > 0xff ? 0x80 : 0)];
}

static char character_of(const struct key_event *event, bool caps_lock)
{
    if (event->code == KEYPAD_ENTER)
        return '\n';
    if (event->code == KEYPAD_SLASH)
        return '/';
    if (event->code >= (int)sizeof plain)
        return 0;
    char c = plain[event->code];
    if (isalpha(c) && event->control)
        return c & 0x1f;
    return event->shift != (caps_lock && isalpha(c)) ? shifted[event->code] : c;
}

bool keyboard_decode(struct keyboard *keyboard, uint8_t byte, struct key_event *event)
{
    /* Pause sends six bytes when pressed, and nothing when released. */
    if (byte == PREFIX_PAUSE && !keyboard->skip) {
        keyboard->skip = PAUSE_TAIL;
        return false;
    }
    if (keyboard->skip) {
        *event = (struct key_event){.code = KEY_PAUSE, .pressed = true};
        return --keyboard->skip == 0;
    }
    if (byte == PREFIX_EXTENDED) {
        keyboard->prefix = byte << 8;
        return false;
    }

    event->code = keyboard->prefix | (byte & ~RELEASED);
    event->pressed = !(byte & RELEASED);
    keyboard->prefix = 0;
    /* A held key repeats its press, which must not toggle the lock again. */
    if (event->code == KEY_CAPS_LOCK && event->pressed && !*held(keyboard, KEY_CAPS_LOCK))
        keyboard->caps_lock = !keyboard->caps_lock;
    *held(keyboard, event->code) = event->pressed;

    event->shift = *held(keyboard, KEY_LEFT_SHIFT) || *held(keyboard, KEY_RIGHT_SHIFT);
    event->control = *held(keyboard, KEY_LEFT_CONTROL) || *held(keyboard, KEY_RIGHT_CONTROL);
    event->alt = *held(keyboard, KEY_LEFT_ALT) || *held(keyboard, KEY_RIGHT_ALT);
    event->character = character_of(event, keyboard->caps_lock);
    return true;
}

int keyboard_open(struct keyboard *keyboard, int options)
{
    *keyboard = (struct keyboard){.fd = open("/dev/char/ps2.kb0", O_RDONLY | options)};
    return keyboard->fd < 0 ? -1 : 0;
}

int keyboard_close(struct keyboard *keyboard)
{
    return close(keyboard->fd);
}

int keyboard_read(struct keyboard *keyboard, struct key_event *event)
{
    uint8_t byte;
    do {
        if (read(keyboard->fd, &byte, 1) != 1)
            return -1;
    } while (!keyboard_decode(keyboard, byte, event));
    return 0;
}
