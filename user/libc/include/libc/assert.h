/* No "#pragma once": each inclusion looks at NDEBUG anew. */
#undef assert

_Noreturn void __assert_fail(const char *condition, const char *file, int line);

#ifdef NDEBUG
#define assert(condition) ((void)0)
#else
#define assert(condition) ((condition) ? (void)0 : __assert_fail(#condition, __FILE__, __LINE__))
#endif
