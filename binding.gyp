{
  # scripts/lib/addon.js sets these. Alone, node-gyp builds against the system's libev.
  "variables": {
    "libev_include%": "",
    "libev_library%": "-lev",
    "sanitize%": "",
  },
  "targets": [
    {
      "target_name": "evisor",
      "sources": ["<!@(ls native/*.cc)"],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_DISABLE_CPP_EXCEPTIONS", "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"],
      # libev's macros view every watcher through its base type.
      "cflags_cc": ["-fvisibility=hidden", "-fno-strict-aliasing", "-flto"],
      "libraries": ["<(libev_library)", "-ldl"],
      # A libev beside the addon is preferred. The addon stays loaded when a worker ends, for its process-wide state.
      "ldflags": ["-Wl,-rpath,'$$ORIGIN'", "-Wl,-z,nodelete", "-flto"],
      "conditions": [
        ["libev_include!=''", {"include_dirs": ["<(libev_include)"]}],
        ["sanitize!=''", {
          "cflags_cc": ["-g", "-O1", "-fsanitize=<(sanitize)", "-fno-sanitize-recover=all"],
          "ldflags": ["-fsanitize=<(sanitize)"],
        }],
      ],
    },
    {
      "target_name": "evisor-heart",
      "type": "executable",
      "sources": ["<!@(ls native/heart/*.c)"],
      # The link is made by the C++ compiler, whose libraries would double the heart's memory.
      "ldflags": ["-Wl,--as-needed", "-s"],
      "ldflags!": ["-rdynamic"],
    },
  ]
}
