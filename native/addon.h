#pragma once

#include "thread.h"

namespace evisor {

void ExportWatchers(Exports& exports);
void ExportAsync(Exports& exports);
void ExportSignals(Exports& exports);
void ExportChildren(Exports& exports);
void ExportFiles(Exports& exports);
void ExportInotify(Exports& exports);
void ExportSockets(Exports& exports);
void ExportTransfer(Exports& exports);
void ExportPassing(Exports& exports);
void ExportNotify(Exports& exports);
void ExportSpawn(Exports& exports);
void ExportUsers(Exports& exports);
void ExportFork(Exports& exports);
void ExportExec(Exports& exports);

}  // namespace evisor
