/*
 * paint: draws with the mouse, straight into the framebuffer.
 *
 * The left button paints and the right one erases. The bar at the top picks a colour, and its
 * cross, or Ctrl+C, ends the program.
 */
#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define PAPER 0xfaf6ee
#define BAR 0x2b303b
#define BAR_HEIGHT 80
#define POINTER_SIZE 28

/* The first byte of a PS/2 mouse packet. */
#define LEFT_BUTTON 0x01
#define RIGHT_BUTTON 0x02
#define X_NEGATIVE 0x10
#define Y_NEGATIVE 0x20

static const uint32_t palette[] = {0x1b1b1b, 0xe5484d, 0xf59e0b, 0x30a46c, 0x0091ff, 0x8e4ec6};
#define COLORS (int)(sizeof palette / sizeof *palette)

static struct fb_info screen;
static uint32_t *pixels;
static uint32_t under_pointer[POINTER_SIZE][POINTER_SIZE];
static int color = 1;

static uint32_t *pixel_at(int x, int y)
{
    static uint32_t off_screen;
    bool inside = (unsigned)x < screen.width && (unsigned)y < screen.height;
    return inside ? &pixels[y * (screen.pitch / sizeof *pixels) + x] : &off_screen;
}

static void fill_rows(int top, int bottom, uint32_t ink)
{
    for (uint32_t *pixel = pixel_at(0, top), *last = pixel_at(screen.width - 1, bottom - 1); pixel <= last;)
        *pixel++ = ink;
}

/* Nothing is drawn above the row `top`. */
static void disc(int x, int y, int radius, uint32_t ink, int top)
{
    for (int dy = -radius; dy <= radius; dy++)
        for (int dx = -radius; dx <= radius; dx++)
            if (dx * dx + dy * dy <= radius * radius && y + dy >= top)
                *pixel_at(x + dx, y + dy) = ink;
}

static void stroke(int x, int y, int dx, int dy, int radius, uint32_t ink, int top)
{
    int steps = (abs(dx) + abs(dy)) / 2 + 1;
    for (int i = 0; i <= steps; i++)
        disc(x + dx * i / steps, y + dy * i / steps, radius, ink, top);
}

static void draw_bar(void)
{
    const int middle = BAR_HEIGHT / 2, cross = screen.width - middle;
    fill_rows(0, BAR_HEIGHT, BAR);
    for (int i = 0; i < COLORS; i++) {
        disc(i * BAR_HEIGHT + middle, middle, i == color ? 32 : 24, COLOR_WHITE, 0);
        disc(i * BAR_HEIGHT + middle, middle, i == color ? 26 : 22, palette[i], 0);
    }
    stroke(cross - 16, middle - 16, 32, 32, 3, COLOR_WHITE, 0);
    stroke(cross - 16, middle + 16, 32, -32, 3, COLOR_WHITE, 0);
}

/* A white triangle with a black edge, over pixels that are kept to be put back. */
static void show_pointer(int x, int y, bool shown)
{
    for (int row = 0; row < POINTER_SIZE; row++) {
        for (int column = 0, width = row * 2 / 3; column <= width; column++) {
            uint32_t *pixel = pixel_at(x + column, y + row);
            bool edge = column < 2 || column > width - 2 || row >= POINTER_SIZE - 2;
            if (shown)
                under_pointer[row][column] = *pixel;
            *pixel = !shown ? under_pointer[row][column] : edge ? COLOR_BLACK : COLOR_WHITE;
        }
    }
}

static int clamp(int value, int limit)
{
    return value < 0 ? 0 : value < limit ? value : limit - 1;
}

static void open_screen(void)
{
    int fd = open("/dev/char/fb0", O_RDWR);
    if (fd < 0 || ioctl(fd, FB_GET_INFO, &screen) < 0)
        err(1, "cannot open the framebuffer");
    pixels = mmap(NULL, screen.pitch * screen.height, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (pixels == MAP_FAILED)
        err(1, "cannot map the framebuffer");
}

int main(void)
{
    FILE *mouse = fopen("/dev/char/ps2.mouse0", "r");
    if (!mouse)
        err(1, "cannot open the mouse");
    open_screen();
    fill_rows(BAR_HEIGHT, screen.height, PAPER);
    draw_bar();

    int x = screen.width / 2, y = screen.height / 2, buttons = 0;
    show_pointer(x, y, true);
    for (uint8_t packet[3]; fread(packet, sizeof packet, 1, mouse); buttons = packet[0]) {
        show_pointer(x, y, false);
        int from_x = x, from_y = y;
        x = clamp(x + packet[1] - (packet[0] & X_NEGATIVE ? 256 : 0), screen.width);
        y = clamp(y - packet[2] + (packet[0] & Y_NEGATIVE ? 256 : 0), screen.height);

        bool bar_clicked = y < BAR_HEIGHT && (packet[0] & ~buttons & LEFT_BUTTON);
        if (bar_clicked && x >= (int)screen.width - BAR_HEIGHT)
            return 0;
        if (bar_clicked && x / BAR_HEIGHT < COLORS) {
            color = x / BAR_HEIGHT;
            draw_bar();
        } else if (buttons & LEFT_BUTTON) {
            stroke(from_x, from_y, x - from_x, y - from_y, 6, palette[color], BAR_HEIGHT);
        } else if (buttons & RIGHT_BUTTON) {
            stroke(from_x, from_y, x - from_x, y - from_y, 24, PAPER, BAR_HEIGHT);
        }
        show_pointer(x, y, true);
    }
    err(1, "cannot read the mouse");
}
