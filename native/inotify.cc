// Closing an inotify descriptor waits several milliseconds for the kernel to retire its watches. So one that is no
// longer needed is closed by a passing thread, unless it is wanted again first.
#include <pthread.h>
#include <sys/inotify.h>
#include <unistd.h>

#include <csignal>
#include <mutex>

#include "addon.h"

namespace evisor {
namespace {

struct Spares {
  int pid = getpid();
  std::mutex mutex;
  std::vector<int> fds;
  bool has_closer = false;
};

// It is never freed, since the closer may outlive static destructors.
Spares& OwnSpares() {
  static std::atomic<Spares*> spares{new Spares};
  // A forked child has one thread, which is not the closer, and must not read its parent's events.
  if (spares.load()->pid != getpid()) {
    for (int fd : spares.load()->fds) close(fd);
    spares = new Spares;
  }
  return *spares;
}

void* CloseSpares(void* argument) {
  Spares& spares = *static_cast<Spares*>(argument);
  for (;;) {
    usleep(10000);
    std::vector<int> fds;
    {
      std::lock_guard<std::mutex> lock(spares.mutex);
      fds.swap(spares.fds);
      spares.has_closer = !fds.empty();
    }
    if (fds.empty()) return nullptr;
    for (int fd : fds) close(fd);
  }
}

bool StartCloser(Spares& spares) {
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_t closer;
  bool started = pthread_create(&closer, nullptr, CloseSpares, &spares) == 0;
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  if (started) pthread_detach(closer);
  return started;
}

int OpenInotify(Thread& thread) {
  Spares& spares = OwnSpares();
  std::lock_guard<std::mutex> lock(spares.mutex);
  if (spares.fds.empty()) return thread.Own(OrErrno(inotify_init1(IN_NONBLOCK | IN_CLOEXEC)));
  int fd = spares.fds.back();
  spares.fds.pop_back();
  return thread.Own(fd);
}

void RetireInotify(Thread& thread, int fd) {
  thread.owned_fds.erase(fd);
  Spares& spares = OwnSpares();
  std::lock_guard<std::mutex> lock(spares.mutex);
  if (!spares.has_closer) spares.has_closer = StartCloser(spares);
  if (spares.has_closer) spares.fds.push_back(fd);
  else close(fd);
}

int AddInotifyWatch(Thread&, int fd, Span<char> path, int mask) {
  return OrErrno(inotify_add_watch(fd, std::string(path.data, path.size).c_str(), mask));
}

void RemoveInotifyWatch(Thread&, int fd, int watch) { inotify_rm_watch(fd, watch); }

}  // namespace

void ExportInotify(Exports& exports) {
  exports.Add<OpenInotify>("openInotify");
  exports.Add<RetireInotify>("retireInotify");
  exports.Add<AddInotifyWatch>("addInotifyWatch");
  exports.Add<RemoveInotifyWatch>("removeInotifyWatch");
}

}  // namespace evisor
