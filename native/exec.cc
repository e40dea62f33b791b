// Replacing this process's program, and what the new one needs in order to carry on.
#include <dlfcn.h>
#include <fcntl.h>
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
}

}  // namespace evisor
