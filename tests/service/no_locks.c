/* Preloaded into a process, this makes every request for a lock on a file fail with the error REFUSAL. */
#include <errno.h>
#include <linux/fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

int fcntl(int file, int command, void* argument) {
  if (command != F_SETLK && command != F_SETLKW && command != F_GETLK)
    return (int)syscall(SYS_fcntl, file, command, argument);
  errno = REFUSAL;
  return -1;
}

int fcntl64(int file, int command, void* argument) { return fcntl(file, command, argument); }
