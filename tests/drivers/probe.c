/* Does to the devices what a test types: a command, a word and two numbers to a line. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/system.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static unsigned char data[1 << 20];
static unsigned *pixels;

static void report(long result)
{
    if (result < 0)
        printf("errno %d\n", errno);
    else
        printf("%ld\n", result);
}

static void dump(long count)
{
    if (count < 0)
        return report(count);
    printf("<");
    for (long i = 0; i < count; i++)
        printf("%02x", data[i]);
    printf(">\n");
}

static void hash(long count)
{
    unsigned sum = 0;
    for (long i = 0; i < count; i++)
        sum = sum * 31 + data[i];
    report(count < 0 ? count : sum);
}

/* In a word, `^` stands for ESC, `_` for a space, `<` for a backspace and `|` for a newline. */
static char *unescape(char *word)
{
    static const char from[] = "^_<|", to[] = "\x1b \b\n";
    for (char *at = word; *at; at++)
        if (strchr(from, *at))
            *at = to[strchr(from, *at) - from];
    return word;
}

static char *next_word(char **line)
{
    char *word = *line;
    while (**line && **line != ' ' && **line != '\n')
        ++*line;
    if (**line)
        *(*line)++ = 0;
    return word;
}

static void paint(int fd, long color)
{
    struct fb_info info;
    ioctl(fd, FB_GET_INFO, &info);
    pixels = mmap(0, info.pitch * info.height, PROT_WRITE, MAP_SHARED, fd, 0);
    pixels[info.width * info.height - 1] = color;
    printf("%u %u %u %u\n", info.width, info.height, info.pitch, info.bpp);
}

static void sleep_in_foreground(void)
{
    int status, child = fork();
    if (child == 0)
        for (int ends[2]; pipe(ends) == 0;)
            read(ends[0], data, 1);
    setpgid(child, child);
    set_foreground(child);
    waitpid(child, &status, 0);
    set_foreground(0);
    report(status);
}

static void run(const char *command, char *word, long a, long b)
{
    int fd = atoi(word);
#define ON(name) if (strcmp(command, name) == 0)
    ON("open") report(open(word, a));
    ON("close") report(close(fd));
    ON("seek") report(lseek(fd, a, SEEK_SET));
    ON("read") dump(read(fd, data, a));
    ON("hash") hash(read(fd, data, a));
    ON("write") report(write(fd, data, a));
    ON("ioctl") report(ioctl(fd, a, b));
    ON("print") write(1, unescape(word), strlen(word));
    ON("put") put_string(unescape(word), a, b);
    ON("time") report(time(0));
    ON("reboot") reboot();
    ON("paint") paint(fd, a);
    ON("scribble") memset(pixels, 0x55, fd);
    ON("wait") sleep_in_foreground();
    ON("count") for (int n = 1; n <= fd; n++) printf("line %d\n", n);
    ON("raw") {
        ioctl(0, TTY_SET_MODE, 0);
        for (int got = 0; got < fd; got += read(0, data + got, fd - got)) {}
        ioctl(0, TTY_SET_MODE, TTY_CANONICAL | TTY_ECHO);
        dump(fd);
    }
}

int main(void)
{
    for (;;) {
        char text[200] = {0}, *line = text;
        read(0, text, sizeof text - 1);
        char *command = next_word(&line), *word = next_word(&line);
        long a = atoi(next_word(&line)), b = atoi(next_word(&line));
        run(command, word, a, b);
        fflush(stdout);
    }
}
