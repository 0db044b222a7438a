#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

DIR *opendir(const char *path)
{
    DIR *dir = malloc(sizeof *dir);
    if (!dir)
        return NULL;
    dir->fd = open(path, O_RDONLY | O_DIRECTORY);
    dir->buf_pos = 0;
    dir->buf_len = sizeof dir->buf;
    if (dir->fd >= 0)
        return dir;
    free(dir);
    return NULL;
}

struct dirent *readdir(DIR *dir)
{
    if (syscall(SYS_GET_DENTS, dir->fd, dir->buf, dir->buf_len) <= 0)
        return NULL;
    dir->buf_pos++;
    return (struct dirent *)dir->buf;
}

int closedir(DIR *dir)
{
    int result = close(dir->fd);
    free(dir);
    return result;
}
