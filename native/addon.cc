// src/loop/addon.ts documents each function.
#include "addon.h"

namespace evisor {
namespace {

Napi::Object Init(Napi::Env env, Napi::Object object) {
  Exports exports{new Thread(env), {}};
  ExportWatchers(exports);
  ExportAsync(exports);
  ExportSignals(exports);
  ExportChildren(exports);
  ExportFiles(exports);
  ExportInotify(exports);
  ExportSockets(exports);
  ExportTransfer(exports);
  ExportPassing(exports);
  ExportNotify(exports);
  ExportSpawn(exports);
  ExportUsers(exports);
  ExportFork(exports);
  ExportExec(exports);
  // This fails only in a worker that is being terminated.
  napi_define_properties(env, object, exports.properties.size(), exports.properties.data());
  return object;
}

}  // namespace

NODE_API_MODULE(evisor, Init)

}  // namespace evisor
