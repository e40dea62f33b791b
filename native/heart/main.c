// evisor-heart TIMEOUT_MS MAX_RESTARTS WITHIN_MS FIRST_FDS PROGRAM [ARGUMENT...]
// evisor-heart --escort PID
// evisor-heart --plug FD HIGHEST_FD PROGRAM [ARGUMENT...]
// evisor-heart --sweep STATUS
#include "heart.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>

#include "../descendants.h"

// The timeout is counted in ticks, so that time for which the heart itself was frozen is not held against the program.
enum { kTicks = 4 };

static struct Link link_ = {.fd = -1};
static int signals, relay;
static pid_t program;
static bool stop_asked;
static sigset_t passed;
// Those that the last program never read, which the next one gets. One may mean a stop, as SIGQUIT does.
static sigset_t unheard;
// Children that this process had before it became the heart, such as the `tee` of a shell's `> >(tee log)`.
static pid_t* spared;
static size_t spared_count;

static long long Now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}

static _Noreturn void Fail(const char* what) {
  fprintf(stderr, "evisor: the heart cannot %s: %s\n", what, strerror(errno));
  _exit(1);
}

// systemd names the process that these are meant for.
static void Readdress(const char* name, pid_t heart) {
  char pid[16];
  snprintf(pid, sizeof pid, "%d", getpid());
  if (getenv(name) && atoi(getenv(name)) == heart) setenv(name, pid, 1);
}

static void RunRemembered(void) {
  struct Bytes memory = link_.memory;
  char** words = calloc(memory.size + 1, sizeof *words);
  size_t count = 0;
  for (size_t at = 0; words && at < memory.size; at += strlen(memory.data + at) + 1) words[count++] = memory.data + at;
  if (count < 2) return;
  execv(words[1], words + 1);
  fprintf(stderr, "evisor: the heart cannot run %s: %s; trying the first command\n", words[1], strerror(errno));
}

static _Noreturn void RunProgram(char** command, int fd, pid_t heart, int restarts, const char* cause) {
  // In a session of its own, it hears the terminal only through the heart, and no one signal can kill them both.
  setsid();
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  // If it is stopped, it could not see to its descendants.
  prctl(PR_SET_PDEATHSIG, SIGCONT);
  int memory = link_.memory.data ? memfd_create("evisor-heart", 0) : -1;
  if (memory >= 0 && dprintf(memory, "%s", link_.memory.data) < 0) Fail("pass on its memory");
  char text[160];
  snprintf(text, sizeof text, "%d %d %d %d %d %s", getpid(), heart, fd, memory, restarts, cause);
  setenv("EVISOR_HEART", text, 1);
  Readdress("LISTEN_PID", heart);
  Readdress("WATCHDOG_PID", heart);
  unsetenv("LISTEN_PIDFDID");
  fcntl(fd, F_SETFD, 0);
  RunRemembered();
  execv(command[0], command);
  Fail("run its program");
}

static void Start(char** command, int restarts, const char* cause) {
  int ends[2];
  pid_t heart = getpid();
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0 || (program = fork()) < 0) Fail("start a process");
  if (program == 0) RunProgram(command, ends[1], heart, restarts, cause);
  link_.fd = ends[0];
  link_.far = ends[1];
  link_.ending = false;
  sigemptyset(&passed);
}

static void PassOn(int signum) {
  switch (signum) {
    case SIGCHLD:
    case SIGPIPE:
      break;
    case SIGTSTP:
      kill(program, SIGSTOP);
      // PID 1 cannot be stopped, and then the program must not be either.
      raise(SIGSTOP);
      kill(program, SIGCONT);
      break;
    case SIGABRT:
      // This is for a program that is stuck, and so reads nothing.
    case SIGCONT:
      kill(program, signum);
      break;
    case SIGINT:
    case SIGTERM:
      stop_asked = true;
      SendDown(&link_, signum);
      break;
    default:
      sigaddset(&passed, signum);
      SendDown(&link_, signum);
  }
}

static void PassSignalsOn(void) {
  struct signalfd_siginfo info;
  while (read(signals, &info, sizeof info) > 0) PassOn((int)info.ssi_signo);
}

static bool Reap(int* status) {
  for (pid_t pid; (pid = waitpid(-1, status, WNOHANG)) > 0;) {
    if (pid == program) return true;
    for (size_t at = 0; at < spared_count; at++) {
      if (spared[at] == pid) spared[at] = 0;
    }
  }
  return false;
}

// Gives the program's wait status once it has ended, and says whether it was killed for its silence.
static int Watch(long long timeout, bool* silent) {
  long long tick = (timeout + kTicks - 1) / kTicks, next = Now();
  int status, waited = 0;
  link_.answered = true;
  *silent = false;
  do {
    long long left = next - Now();
    short link_events = link_.unsent_count > 0 ? POLLIN | POLLOUT : POLLIN;
    struct pollfd watched[] = {{signals, POLLIN, 0}, {link_.fd, link_events, 0}, {relay, POLLIN, 0}};
    poll(watched, 3, left < 0 ? 0 : left > 1 << 30 ? 1 << 30 : (int)left);
    ReadLink(&link_);
    FlushLink(&link_);
    Relay(relay, program);
    PassSignalsOn();
    if (Now() < next) continue;
    next = Now() + tick;
    if (link_.answered) {
      link_.answered = false;
      waited = 0;
      SendDown(&link_, 0);
    } else if (++waited == kTicks) {
      *silent = true;
      kill(program, SIGKILL);
    }
  } while (!Reap(&status));
  ReadLink(&link_);
  TakeBack(&link_, &unheard);
  CloseLink(&link_);
  Relay(relay, program);
  return status;
}

// The heart also adopts the orphans of those earlier children and, as PID 1, of a `docker exec`. No descendant of the
// program can be in the heart's session, or in one of an outer pid namespace, which shows as 0.
static bool IsSpared(pid_t pid) {
  for (size_t at = 0; at < spared_count; at++) {
    if (spared[at] == pid) return true;
  }
  pid_t session = getsid(pid);
  return session == 0 || session == getsid(0);
}

static bool StopIsPending(void) {
  sigset_t pending;
  sigpending(&pending);
  return sigismember(&pending, SIGINT) || sigismember(&pending, SIGTERM);
}

static int EndLike(int status) {
  if (WIFEXITED(status)) return WEXITSTATUS(status);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, WTERMSIG(status));
  // A core of the heart would overwrite the program's.
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  signal(WTERMSIG(status), SIG_DFL);
  sigprocmask(SIG_UNBLOCK, &only, NULL);
  kill(getpid(), WTERMSIG(status));
  // PID 1 is still here.
  return 128 + WTERMSIG(status);
}

static void Prepare(void) {
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, NULL);
  signal(SIGCHLD, SIG_DFL);
  if ((signals = signalfd(-1, &all, SFD_NONBLOCK | SFD_CLOEXEC)) < 0) Fail("watch signals");
  // An emulator may have no subreapers. Restarts work there all the same.
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  relay = OpenRelay();
  DIR* proc = opendir("/proc");
  for (pid_t pid; (pid = NextChild(proc));) {
    if (!(spared = realloc(spared, (spared_count + 1) * sizeof *spared))) Fail("list its children");
    spared[spared_count++] = pid;
  }
  if (proc) closedir(proc);
}

// `list` is numbers with commas between them.
static void CloseAll(char* list) {
  for (char* word = strtok(list, ","); word; word = strtok(NULL, ",")) close(atoi(word));
}

int main(int argc, char** argv) {
  if (argc == 3 && strcmp(argv[1], "--escort") == 0) return Escort(atoi(argv[2]));
  if (argc > 4 && strcmp(argv[1], "--plug") == 0) return PlugAndRun(atoi(argv[2]), atoi(argv[3]), argv + 4);
  // What a program becomes if it is stuck when its heart is killed.
  if (argc == 3 && strcmp(argv[1], "--sweep") == 0) {
    KillDescendants(NULL);
    return atoi(argv[2]);
  }
  long long timeout = argc > 5 ? atoll(argv[1]) : 0;
  int most = argc > 5 ? atoi(argv[2]) : 0;
  // When each of the latest restarts was.
  long long* times = timeout > 0 && most >= 0 ? calloc((size_t)most + 1, sizeof *times) : NULL;
  if (!times) {
    fputs("evisor-heart is not run by hand. Use \"evisor run --heart\", or withHeart()\n", stderr);
    return 2;
  }
  long long within = atoll(argv[3]);
  Prepare();

  char cause[80] = "";
  for (int restarts = 0;; restarts++) {
    Start(argv + 5, restarts, cause);
    if (restarts == 0) CloseAll(argv[4]);
    for (int signum = 1; signum < NSIG; signum++) {
      if (sigismember(&unheard, signum) == 1) PassOn(signum);
    }
    bool silent;
    int status = Watch(timeout, &silent);
    int left = KillDescendants(IsSpared);
    if (left > 0) fprintf(stderr, "evisor: the heart could not end %d of the processes that were left\n", left);

    if (silent) snprintf(cause, sizeof cause, "did not answer for %gs", (double)timeout / 1000);
    else if (WIFEXITED(status)) snprintf(cause, sizeof cause, "exited with code %d", WEXITSTATUS(status));
    else snprintf(cause, sizeof cause, "was killed by signal %d", WTERMSIG(status));
    // Any other signal means a stop only to a program that does not catch it.
    if (WIFSIGNALED(status) && sigismember(&passed, WTERMSIG(status))) stop_asked = true;
    if (stop_asked || link_.ending || StopIsPending()) {
      if (silent) fprintf(stderr, "evisor: the supervisor %s as it stopped, and was killed\n", cause);
      return EndLike(status);
    }
    if (most == 0 || (restarts >= most && Now() - times[restarts % most] < within)) {
      fprintf(stderr, "evisor: the supervisor %s; the heart gives up (more than %d restarts in %gs)\n", cause, most,
              (double)within / 1000);
      return 1;
    }
    times[restarts % most] = Now();
  }
}
