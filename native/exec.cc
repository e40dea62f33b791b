// Replacing this process's program, and what the new one needs in order to carry on.
#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include <cstring>

#include "addon.h"
#include "descendants.h"

namespace evisor {
namespace {

std::string HeartPath(Thread&) {
  Dl_info info;
  std::string addon = dladdr(reinterpret_cast<void*>(&ExportExec), &info) ? info.dli_fname : "";
  return addon.substr(0, addon.rfind('/') + 1) + "evisor-heart";
}

int Exec(Thread&, std::string argv, std::string env, Span<int> kept, bool block_signals) {
  std::vector<char*> words = Split(argv), variables = Split(env);
  if (!words[0]) return -EINVAL;
  std::vector<int> flags;
  for (size_t at = 0; at < kept.size; at++) {
    if (flags.emplace_back(fcntl(kept.data[at], F_GETFD)) < 0) return -errno;
  }
  for (size_t at = 0; at < kept.size; at++) fcntl(kept.data[at], F_SETFD, 0);
  sigset_t blocked, before;
  block_signals ? sigfillset(&blocked) : sigemptyset(&blocked);
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  int error = OrErrno(execve(words[0], words.data(), variables.data()));
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  for (size_t at = 0; at < kept.size; at++) fcntl(kept.data[at], F_SETFD, flags[at]);
  return error;
}

int MemoryFile(Thread&) { return OrErrno(memfd_create("evisor-state", MFD_CLOEXEC)); }

int CloseOnExec(Thread&, int fd) { return OrErrno(fcntl(fd, F_SETFD, FD_CLOEXEC)); }

void AdoptChild(Thread& thread, int pid, bool tethered, Span<int> fds) {
  for (size_t at = 0; at < fds.size; at++) thread.Own(fds.data[at]);
  if (tethered) thread.tethered_children.insert(pid);
}

void EndEscort(Thread&, int pid, int fd) {
  // A close alone would not reach it if a child has inherited a copy.
  shutdown(fd, SHUT_RDWR);
  close(fd);
  if (pid > 0) TEMP_FAILURE_RETRY(waitpid(pid, nullptr, 0));
}

// heart/escort.c tells the rest.
int StartEscort(Thread& thread, Span<int> out) {
  int ends[2];
  if (out.size < 2) return -EINVAL;
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0) return -errno;
  std::string path = HeartPath(thread), flag = "--escort", self = std::to_string(getpid());
  char* words[] = {path.data(), flag.data(), self.data(), nullptr};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
  pid_t pid = 0;
  int error = posix_spawn(&pid, words[0], &actions, nullptr, words, words + 3);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  if (error == 0) {
    // Under Yama, a process may trace only its descendants, and those that name it.
    prctl(PR_SET_PTRACER, pid);
    char byte = 0;
    if (send(ends[0], &byte, 1, MSG_NOSIGNAL) != 1 || TEMP_FAILURE_RETRY(read(ends[0], &byte, 1)) != 1) error = EPERM;
  }
  if (error != 0) EndEscort(thread, pid, ends[0]);
  out.data[0] = pid;
  out.data[1] = ends[0];
  return -error;
}

int KillAll(Thread&) { return KillDescendants(nullptr); }

struct Widow {
  int link, status;
  std::string heart;
};

// A thread that ends all descendants once the heart has been killed, since JavaScript may be too stuck to do so.
void* Outlive(void* data) {
  Widow widow = *static_cast<Widow*>(data);
  delete static_cast<Widow*>(data);
  prctl(PR_SET_NAME, "evisor-widow");
  // This wakes a process that is stopped. The main thread has asked for it too, but forgets when it acts as a user.
  prctl(PR_SET_PDEATHSIG, SIGCONT);
  // Data wakes no one who asks only for the end.
  pollfd link = {widow.link, POLLRDHUP, 0};
  while (poll(&link, 1, -1) < 0) continue;
  if (link.revents & POLLNVAL) return nullptr;
  // JavaScript that still runs does the same, and calls its exit listeners too.
  for (timespec grace = {1, 0}; nanosleep(&grace, &grace) < 0;) continue;
  // An exec ends the other threads, so that none can start a process behind the sweep.
  const char* path = widow.heart.c_str();
  execl(path, path, "--sweep", std::to_string(widow.status).c_str(), static_cast<char*>(nullptr));
  KillDescendants(nullptr);
  _exit(widow.status);
}

int StartWidow(Thread& thread, int link, int status) {
  Widow* widow = new Widow{link, status, HeartPath(thread)};
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_t id;
  int error = pthread_create(&id, nullptr, Outlive, widow);
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  if (error == 0) pthread_detach(id);
  else delete widow;
  return -error;
}

}  // namespace

void ExportExec(Exports& exports) {
  exports.Add<HeartPath>("heartPath");
  exports.Add<Exec>("exec");
  exports.Add<MemoryFile>("memoryFile");
  exports.Add<CloseOnExec>("closeOnExec");
  exports.Add<AdoptChild>("adoptChild");
  exports.Add<StartEscort>("startEscort");
  exports.Add<EndEscort>("endEscort");
  exports.Add<KillAll>("killDescendants");
  exports.Add<StartWidow>("startWidow");
}

}  // namespace evisor
