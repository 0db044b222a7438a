#include <ctype.h>

static int classes_of(int c)
{
    if (c >= 'A' && c <= 'Z')
        return c <= 'F' ? _U | _X : _U;
    if (c >= 'a' && c <= 'z')
        return c <= 'f' ? _L | _X : _L;
    if (c >= '0' && c <= '9')
        return _N | _X;
    if (c == ' ')
        return _S | _B;
    if (c >= '\t' && c <= '\r')
        return _S | _C;
    if (c < 0 || c > 0x7f)
        return 0;
    return c < ' ' || c == 0x7f ? _C : _P;
}

int isalnum(int c)
{
    return (classes_of(c) & (_U | _L | _N)) != 0;
}

int isalpha(int c)
{
    return (classes_of(c) & (_U | _L)) != 0;
}

int iscntrl(int c)
{
    return (classes_of(c) & _C) != 0;
}

int isdigit(int c)
{
    return (classes_of(c) & _N) != 0;
}

int isgraph(int c)
{
    return (classes_of(c) & (_U | _L | _N | _P)) != 0;
}

int islower(int c)
{
    return (classes_of(c) & _L) != 0;
}

int isprint(int c)
{
    return (classes_of(c) & (_U | _L | _N | _P | _B)) != 0;
}

int ispunct(int c)
{
    return (classes_of(c) & _P) != 0;
}

int isspace(int c)
{
    return (classes_of(c) & _S) != 0;
}

int isupper(int c)
{
    return (classes_of(c) & _U) != 0;
}

int isxdigit(int c)
{
    return (classes_of(c) & _X) != 0;
}

int tolower(int c)
{
    return isupper(c) ? c - 'A' + 'a' : c;
}

int toupper(int c)
{
    return islower(c) ? c - 'a' + 'A' : c;
}
