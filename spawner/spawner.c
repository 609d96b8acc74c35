/* Starts commands for plz, one at a time. Node copies its whole page table to start a process, which takes longer than
 * a short command runs. src/engine/exec/spawner.ts is the other end.
 *
 * A request on standard input is three 32-bit numbers (the counts of arguments and of variables, and the size of the
 * rest), then the directory, the arguments and the variables, each ending in a zero byte. A reply on standard output is
 * a byte for its kind and a 32-bit number. For output, the number is the size of the bytes that follow. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { STARTED = 'p', NOT_STARTED = 'e', EXITED = 'x', SIGNALLED = 's', OUTPUT = '1', ERROR_OUTPUT = '2' };
enum { HEADER_SIZE = 5, DRAIN_MS = 250 };
enum { OUT, ERR, WAKE, PLZ, WATCHED };

static pid_t group;
static int wake[2];
static char reply_bytes[HEADER_SIZE + 65536];

/* If plz has died, its command must not run on and write into the next build's directories. */
static _Noreturn void quit(void) {
  if (group > 0) kill(-group, SIGKILL);
  _exit(0);
}

static void read_fully(void *into, size_t size) {
  for (size_t done = 0; done < size;) {
    ssize_t count = read(STDIN_FILENO, (char *)into + done, size - done);
    if (count == 0 || (count < 0 && errno != EINTR)) quit();
    if (count > 0) done += (size_t)count;
  }
}

/* `extra` bytes are in place after the header already. */
static void reply(char kind, uint32_t number, size_t extra) {
  reply_bytes[0] = kind;
  memcpy(reply_bytes + 1, &number, sizeof number);
  for (size_t done = 0; done < HEADER_SIZE + extra;) {
    ssize_t count = write(STDOUT_FILENO, reply_bytes + done, HEADER_SIZE + extra - done);
    if (count < 0 && errno != EINTR) quit();
    if (count > 0) done += (size_t)count;
  }
}

static void open_pipe(int ends[2]) {
  if (pipe(ends) != 0) quit();
  fcntl(ends[0], F_SETFD, FD_CLOEXEC);
  fcntl(ends[1], F_SETFD, FD_CLOEXEC);
}

static void on_child(int signal) {
  int saved = errno;
  ssize_t ignored = write(wake[1], &signal, 1);
  (void)ignored;
  errno = saved;
}

static int64_t now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (int64_t)time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

/* Gives 0, or the error that kept the command from starting. */
static int start(const char *directory, char **arguments, char **variables, int out, int err) {
  int failure[2], cause = 0;
  open_pipe(failure);
  group = fork();
  if (group == 0) {
    signal(SIGPIPE, SIG_DFL);
    int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    int is_ready = setsid() >= 0 && dup2(nothing, 0) >= 0 && dup2(out, 1) >= 0 && dup2(err, 2) >= 0;
    if (is_ready && chdir(directory) == 0) execve(arguments[0], arguments, variables);
    cause = errno;
    _exit(write(failure[1], &cause, sizeof cause) < 0 ? 126 : 127);
  }
  if (group < 0) cause = errno;
  close(failure[1]);
  while (group > 0 && read(failure[0], &cause, sizeof cause) < 0 && errno == EINTR) continue;
  close(failure[0]);
  if (group > 0 && cause != 0) waitpid(group, NULL, 0);
  return cause;
}

/* Passes output on until the command has ended and its pipes are closed. A process that has left the group may hold
 * them for ever, so they are given up a moment after the end. */
static int relay(int out, int err) {
  struct pollfd watched[WATCHED] = {{out, POLLIN, 0}, {err, POLLIN, 0}, {wake[0], POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}};
  int status = 0;
  int64_t deadline = 0;
  while (group > 0 || watched[OUT].fd >= 0 || watched[ERR].fd >= 0) {
    int64_t left = deadline - now_ms();
    if (poll(watched, WATCHED, group > 0 ? -1 : left > 0 ? (int)left : 0) < 0) continue;
    if (watched[PLZ].revents) quit();
    for (int stream = OUT; stream <= ERR; stream++) {
      if (!watched[stream].revents) continue;
      ssize_t count = read(watched[stream].fd, reply_bytes + HEADER_SIZE, sizeof reply_bytes - HEADER_SIZE);
      if (count > 0) reply(stream == OUT ? OUTPUT : ERROR_OUTPUT, (uint32_t)count, (size_t)count);
      else if (count == 0 || errno != EINTR) watched[stream].fd = -1;
    }
    if (group == 0 && left <= 0) break;
    char byte;
    if (watched[WAKE].revents && read(wake[0], &byte, 1) == 1 && group > 0 && waitpid(group, &status, WNOHANG) == group) {
      kill(-group, SIGKILL);
      group = 0;
      deadline = now_ms() + DRAIN_MS;
    }
  }
  return status;
}

static char **split(char **text, uint32_t count) {
  char **list = calloc(count + 1, sizeof *list);
  if (!list) quit();
  for (uint32_t at = 0; at < count; at++) {
    list[at] = *text;
    *text += strlen(*text) + 1;
  }
  return list;
}

static void serve_request(void) {
  uint32_t numbers[3];
  read_fully(numbers, sizeof numbers);
  char *directory = malloc(numbers[2]);
  if (!directory) quit();
  read_fully(directory, numbers[2]);
  char *rest = directory + strlen(directory) + 1;
  char **arguments = split(&rest, numbers[0]);
  char **variables = split(&rest, numbers[1]);

  int out[2], err[2];
  open_pipe(out);
  open_pipe(err);
  int cause = start(directory, arguments, variables, out[1], err[1]);
  close(out[1]);
  close(err[1]);
  if (cause != 0) {
    group = 0;
    reply(NOT_STARTED, (uint32_t)cause, 0);
  } else {
    reply(STARTED, (uint32_t)group, 0);
    int status = relay(out[0], err[0]);
    if (WIFSIGNALED(status)) reply(SIGNALLED, (uint32_t)WTERMSIG(status), 0);
    else reply(EXITED, (uint32_t)WEXITSTATUS(status), 0);
  }
  close(out[0]);
  close(err[0]);
  free(directory);
  free(arguments);
  free(variables);
}

int main(void) {
  umask(022);
  open_pipe(wake);
  fcntl(wake[1], F_SETFL, O_NONBLOCK);
  signal(SIGPIPE, SIG_IGN);
  sigaction(SIGCHLD, &(struct sigaction){.sa_handler = on_child, .sa_flags = SA_RESTART | SA_NOCLDSTOP}, NULL);
  for (;;) serve_request();
}
