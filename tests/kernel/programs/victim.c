// The program that hostile.c damages.
int main(int argc, char **argv) { return *(volatile char *)(long)(argc + !argv); }
