/* Parts of paths. */
#pragma once

/* Gives the last name in a path. Slashes at the path's end are overwritten. */
char *basename(char *path);
