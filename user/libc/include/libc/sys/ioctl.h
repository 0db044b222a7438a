/* Controlling devices. */
#pragma once

#include <sys/types.h>

#define TTY_GET_MODE 1
#define TTY_SET_MODE 2
#define TTY_GET_SIZE 3 /* gives rows << 16 | columns */
#define FB_GET_INFO 16 /* fills a struct fb_info */

/* The bits of a terminal's mode. */
#define TTY_CANONICAL 1 /* input comes a line at a time */
#define TTY_ECHO 2

struct fb_info {
    uint32_t width, height, pitch, bpp;
};

/* Takes one more argument, a number or a pointer, for the commands that need it. */
int ioctl(int fd, int command, ...);
