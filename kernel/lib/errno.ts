/**
 * Error numbers. A kernel function that can fail returns `T | Errno`; it never throws, because an
 * exception is a panic.
 *
 * The constants are already negative, as a system call returns them: write `return ENOENT` where C
 * has `return -ENOENT`.
 */
export type Errno = number & { readonly __errno: true };

/** Tells an error from a count, an address or an object. No valid address is just below zero. */
export function is_err(result: unknown): result is Errno {
  return typeof result === 'number' && result < 0 && result > -4096;
}

function errno(code: number): Errno {
  return -code as Errno;
}

export const E2BIG = errno(1);
export const EACCES = errno(2);
export const EADDRINUSE = errno(3);
export const EADDRNOTAVAIL = errno(4);
export const EAFNOSUPPORT = errno(5);
export const EAGAIN = errno(6);
export const EALREADY = errno(7);
export const EBADF = errno(8);
export const EBADMSG = errno(9);
export const EBUSY = errno(10);
export const ECANCELED = errno(11);
export const ECHILD = errno(12);
export const ECONNABORTED = errno(13);
export const ECONNREFUSED = errno(14);
export const ECONNRESET = errno(15);
export const EDEADLK = errno(16);
export const EDESTADDRREQ = errno(17);
export const EDOM = errno(18);
export const EDQUOT = errno(19);
export const EEXIST = errno(20);
export const EFAULT = errno(21);
export const EFBIG = errno(22);
export const EHOSTUNREACH = errno(23);
export const EIDRM = errno(24);
export const EILSEQ = errno(25);
export const EINPROGRESS = errno(26);
export const EINTR = errno(27);
export const EINVAL = errno(28);
export const EIO = errno(29);
export const EISCONN = errno(30);
export const EISDIR = errno(31);
export const ELOOP = errno(32);
export const EMFILE = errno(33);
export const EMLINK = errno(34);
export const EMSGSIZE = errno(35);
export const EMULTIHOP = errno(36);
export const ENAMETOOLONG = errno(37);
export const ENETDOWN = errno(38);
export const ENETRESET = errno(39);
export const ENETUNREACH = errno(40);
export const ENFILE = errno(41);
export const ENOBUFS = errno(42);
export const ENODATA = errno(43);
export const ENODEV = errno(44);
export const ENOENT = errno(45);
export const ENOEXEC = errno(46);
export const ENOLCK = errno(47);
export const ENOLINK = errno(48);
export const ENOMEM = errno(49);
export const ENOMSG = errno(50);
export const ENOPROTOOPT = errno(51);
export const ENOSPC = errno(52);
export const ENOSR = errno(53);
export const ENOSTR = errno(54);
export const ENOSYS = errno(55);
export const ENOTCONN = errno(56);
export const ENOTDIR = errno(57);
export const ENOTEMPTY = errno(58);
export const ENOTRECOVERABLE = errno(59);
export const ENOTSOCK = errno(60);
export const ENOTSUP = errno(61);
export const ENOTTY = errno(62);
export const ENXIO = errno(63);
export const EOPNOTSUPP = errno(64);
export const EOVERFLOW = errno(65);
export const EOWNERDEAD = errno(66);
export const EPERM = errno(67);
export const EPIPE = errno(68);
export const EPROTO = errno(69);
export const EPROTONOSUPPORT = errno(70);
export const EPROTOTYPE = errno(71);
export const ERANGE = errno(72);
export const EROFS = errno(73);
export const ESPIPE = errno(74);
export const ESRCH = errno(75);
export const ESTALE = errno(76);
export const ETIME = errno(77);
export const ETIMEDOUT = errno(78);
export const ETXTBSY = errno(79);
export const EWOULDBLOCK = errno(80);
export const EXDEV = errno(81);
