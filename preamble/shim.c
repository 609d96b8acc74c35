#include "shim.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "arena.h"
#include "environment.h"
#include "log.h"
#include "paths.h"
#include "text.h"

/* musl's fork would link in thread support, an eighth of the size budget. */
#if defined(__linux__)
#define start_child vfork
#else
#define start_child fork
#endif

enum { ANSWER_LIMIT = 4 << 20 };

/* For Python 2 and 3. Writes NUL, its path, NUL, each variable with a NUL, and one more NUL. */
static const char PROBE[] =
    "import posix,sys\n"
    "p=sys.executable\n"
    "if str!=bytes:p=p.encode(sys.getfilesystemencoding(),'surrogateescape')\n"
    "posix.write(1,b'\\0'.join([b'',p]+[k+b'='+v for k,v in posix.environ.items()]+[b'',b'']))";

/* Recognises a shim that was copied or linked out of its directory. */
static bool calls_version_manager(const char *path) {
  const char *head = script_head(path);
  static const char calls[][13] = {"pyenv\" exec ", "pyenv exec ", "asdf exec ", "mise exec ", "mise x "};
  for (size_t i = 0; head && i < sizeof calls / sizeof *calls; i++) {
    if (find_last(head, calls[i])) return true;
  }
  return false;
}

bool is_shim(const char *path) {
  const char *directory = find_last(JOIN("/", path), "/shims/");
  return (directory && !find_last(after(directory, "/shims/"), "/")) || calls_version_manager(path);
}

static _Noreturn void become_probe(const struct program *shim, int output) {
  const char *argv[] = {shim->path, "-SEc", PROBE, NULL};
  dup2(output, STDOUT_FILENO);
  dup2(output, STDERR_FILENO);
  /* The caller's input is for the program alone. */
  close(STDIN_FILENO);
  (void)!open("/dev/null", O_RDONLY);
  execve(shim->path, (char *const *)argv, shim->environment);
  _exit(127);
}

static size_t read_all(int file, char *buffer, size_t capacity) {
  size_t size = 0;
  for (ssize_t count; (count = read(file, buffer + size, capacity - size)) > 0;) size += (size_t)count;
  return size;
}

/* False when the output holds no whole answer. Whatever the shim printed itself lies before the first NUL. */
static bool take_answer(char *output, size_t size, struct program *program) {
  char *end = output + size;
  char *path = output + strlen(output) + 1;
  if (path >= end || path[0] != '/' || end[-1] || end[-2]) return false;
  size_t count = 0;
  for (const char *at = path; at < end; at++) count += *at == '\0';
  char **environment = allocate(count * sizeof *environment);
  char **next = environment;
  for (char *at = path + strlen(path) + 1; *at; at += strlen(at) + 1) *next++ = at;
  *next = NULL;
  /* In the C locale Python sets this one itself, and the next Python would then choose its encodings differently. */
  *program = (struct program){path, with_variable(environment, "LC_CTYPE", raw_variable("LC_CTYPE"))};
  return true;
}

const char *see_through_shim(struct program *program) {
  int ends[2];
  if (pipe(ends) != 0) return error_text(errno);
  pid_t child = start_child();
  if (child == 0) become_probe(program, ends[1]);
  int cause = errno;
  close(ends[1]);
  char *output = allocate(ANSWER_LIMIT + 1);
  size_t size = read_all(ends[0], output, ANSWER_LIMIT);
  output[size] = '\0';
  close(ends[0]);
  if (child < 0) return error_text(cause);

  /* With SIGCHLD ignored there is no status to collect, and only an answer counts. */
  int status = -1;
  waitpid(child, &status, 0);
  if (take_answer(output, size, program) || status == 0) return NULL;
  const char *complaint = output;
  return *complaint ? JOIN("a shim that fails (", take_until(&complaint, '\n'), ")") : "a shim that fails";
}
