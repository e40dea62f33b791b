#include "async.h"

#include <mutex>
#include <unordered_map>

#include "addon.h"
#include "loop.h"

namespace evisor {
namespace {

struct Target {
  Loop* loop;
  Slot* slot;
};

std::mutex lock;

// Never destroyed, since a worker may send while the process exits.
std::unordered_map<double, Target>& Targets() {
  static auto* targets = new std::unordered_map<double, Target>;
  return *targets;
}

double NewToken(Thread&) {
  // From the clock, so that a token of another process, or of another copy of the addon, is not taken for one of these.
  static std::atomic<uint64_t> last{uv_hrtime() % (1ull << 52)};
  return static_cast<double>(++last);
}

int StartAsync(Thread&, Loop* loop, double token) { return loop->StartAsync(token); }

void SendAsync(Thread&, double token) {
  std::lock_guard<std::mutex> held(lock);
  auto found = Targets().find(token);
  if (found != Targets().end()) found->second.loop->Send(*found->second.slot);
}

bool IsAsyncSent(Thread&, Loop* loop, int id) {
  Slot* slot = loop->Find(id, Kind::kAsync);
  return slot && (ev_async_pending(&slot->async) || slot->revents != 0);
}

}  // namespace

void PublishAsync(Loop* loop, Slot* slot) {
  std::lock_guard<std::mutex> held(lock);
  Targets()[slot->token] = {loop, slot};
}

void WithdrawAsync(Slot* slot) {
  std::lock_guard<std::mutex> held(lock);
  Targets().erase(slot->token);
}

void WithdrawAsyncs(Loop* loop) {
  std::lock_guard<std::mutex> held(lock);
  auto& targets = Targets();
  for (auto at = targets.begin(); at != targets.end();) at = at->second.loop == loop ? targets.erase(at) : std::next(at);
}

void ExportAsync(Exports& exports) {
  exports.Add<NewToken>("newToken");
  exports.Add<StartAsync>("startAsync");
  exports.Add<SendAsync>("sendAsync");
  exports.Add<IsAsyncSent>("isAsyncSent");
}

}  // namespace evisor
