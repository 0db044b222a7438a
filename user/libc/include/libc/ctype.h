/* Classes of ASCII characters. */
#pragma once

#define _U 01   /* upper case */
#define _L 02   /* lower case */
#define _N 04   /* digit */
#define _S 010  /* white space */
#define _P 020  /* punctuation */
#define _C 040  /* control */
#define _X 0100 /* hexadecimal digit */
#define _B 0200 /* the space itself */

int isalnum(int c);
int isalpha(int c);
int iscntrl(int c);
int isdigit(int c);
int isgraph(int c);
int islower(int c);
int isprint(int c);
int ispunct(int c);
int isspace(int c);
int isupper(int c);
int isxdigit(int c);
int tolower(int c);
int toupper(int c);
