/* What is DragonOS's own in libc, with the headers under both of their names. */
#include <assert.h>
#include <err.h>
#include <keyboard.h>
#include <libc/ctype.h>
#include <libc/dirent.h>
#include <libc/errno.h>
#include <libc/fcntl.h>
#include <libc/math.h>
#include <libc/printf.h>
#include <libc/stddef.h>
#include <libc/stdio.h>
#include <libc/stdlib.h>
#include <libc/string.h>
#include <libc/sys/types.h>
#include <libc/time.h>
#include <libc/unistd.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>

static void files(void)
{
    char text[16];
    assert(open("/missing", O_RDONLY) == -1 && errno == ENOENT && ENOENT == 45);
    assert(mkdir("/d", 0) == 0 && chdir("/d") == 0 && strcmp(getcwd(text, sizeof text), "/d") == 0);

    FILE *file = fopen("notes", "w+");
    assert(fprintf(file, "one\ntwo") == 7 && fseek(file, 0, SEEK_SET) == 0);
    assert(strcmp(fgets(text, sizeof text, file), "one\n") == 0 && ftell(file) == 4);
    assert(strcmp(fgets(text, sizeof text, file), "two") == 0 && feof(file));
    assert(!fgets(text, sizeof text, file) && fclose(file) == 0);

    assert(!fopen("notes", "wx") && errno == EEXIST);

    struct DIR *folder = opendir(".");
    struct dirent *entry;
    while ((entry = readdir(folder)) && entry->d_name[0] == '.')
        ;
    assert(strcmp(entry->d_name, "notes") == 0 && entry->d_type == VFS_IF_FILE);
    assert(!readdir(folder) && closedir(folder) == 0);
    assert(!opendir("notes") && errno == ENOTDIR);
}

static void processes(void)
{
    static volatile int shared;
    int status;
    pid_t child = vfork();
    if (child == 0) {
        shared = 1;
        execv("/bin/hello.elf", (char *[]){"hello", "vfork", NULL});
    }
    assert(shared == 1 && wait(&status) == child && status == 0);

    clock_t before = clock();
    assert(usleep(1500000) == 0 && clock() - before >= 3 * CLOCKS_PER_SEC / 2);
}

static void heap(void)
{
    char *own = sbrk(1);
    assert(brk(-1) == 0x700000000000 && brk(-2) == (uint64_t)own + (2 << 20));
    /* malloc steps over what the program took for itself. */
    char *large = malloc(3 << 20);
    assert(large >= own + (2 << 20));
    free(large);
    assert(malloc(3 << 20) == large);
}

static void scan_codes(void)
{
    static const uint8_t bytes[] = {0x1e, 0x9e, 0x2a, 0x02, 0x30, 0xaa, 0x3a, 0xba, 0x2e, 0x02, 0xe1, 0x1d, 0x45,
                                    0xe1, 0x9d, 0xc5, 0xe0, 0x48, 0x39, 0x2b, 0x53, 0xe0, 0x1c, 0x1d, 0x20};
    struct keyboard keyboard = {0};
    struct key_event key;
    char typed[16] = "", *end = typed;
    for (size_t i = 0; i < sizeof bytes; i++)
        if (keyboard_decode(&keyboard, bytes[i], &key) && key.pressed && key.character)
            *end++ = key.character;
    assert(strcmp(typed, "a!BC1 \\.\n\x04") == 0);
}

static bool constructed;

__attribute__((constructor)) static void construct(void)
{
    constructed = true;
}

__attribute__((destructor)) static void destroy(void)
{
    puts("destroyed");
}

int main(int argc, char **argv, char **environment)
{
    assert(constructed && argc == 1 && !argv[1] && !environment[0]);
    assert(pow(3, 39) == 4052555153018976267 && pow(-2, 3) == -8 && pow(2, -1) == 0 && pow(-1, -3) == -1);
    files();
    processes();
    heap();
    scan_codes();
    errno = ENOTDIR;
    warn(NULL);
    return put_string("100%s done\n", COLOR_GREEN, COLOR_BLACK);
}
