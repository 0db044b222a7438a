/* A keyboard driver in user space: it reads raw scan codes, and makes key events of them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Keys that type nothing. A key's code is its scan code in set 1, with 0xe000 for the prefix e0. */
enum {
    KEY_ESCAPE = 0x01,
    KEY_LEFT_CONTROL = 0x1d,
    KEY_LEFT_SHIFT = 0x2a,
    KEY_RIGHT_SHIFT = 0x36,
    KEY_LEFT_ALT = 0x38,
    KEY_CAPS_LOCK = 0x3a,
    KEY_RIGHT_CONTROL = 0xe01d,
    KEY_RIGHT_ALT = 0xe038,
    KEY_HOME = 0xe047,
    KEY_UP = 0xe048,
    KEY_PAGE_UP = 0xe049,
    KEY_LEFT = 0xe04b,
    KEY_RIGHT = 0xe04d,
    KEY_END = 0xe04f,
    KEY_DOWN = 0xe050,
    KEY_PAGE_DOWN = 0xe051,
    KEY_INSERT = 0xe052,
    KEY_DELETE = 0xe053,
    KEY_PAUSE = 0xe11d,
};

struct key_event {
    int code;
    bool pressed;
    char character; /* what the key types on a US layout, or 0 */
    bool shift, control, alt;
};

struct keyboard {
    int fd;
    int prefix;     /* of the scan code under way */
    int skip;       /* bytes left of the Pause key's sequence */
    bool caps_lock;
    bool held[256]; /* by scan code, with bit 7 for the prefix e0 */
};

/* Takes the keyboard from the console until it is closed. `options` may be O_NONBLOCK. */
int keyboard_open(struct keyboard *keyboard, int options);
int keyboard_close(struct keyboard *keyboard);

/* Waits for the next event. Gives 0, or -1 with errno set. */
int keyboard_read(struct keyboard *keyboard, struct key_event *event);

/* Takes one byte from the keyboard, and says whether it completed an event. */
bool keyboard_decode(struct keyboard *keyboard, uint8_t byte, struct key_event *event);
