// What a translated kernel sees of the machine: its thread, its launch, memory and barriers.
//
// No standard header is included, because parsing one costs more than compiling a small kernel.
#pragma once

// PTX's own type names, so that the translator can use them as they stand.
using pred = bool;
using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned int;
using u64 = unsigned long;
using u128 = unsigned __int128;
using s8 = signed char;
using s16 = short;
using s32 = int;
using s64 = long;
using s128 = __int128;
using b8 = u8;
using b16 = u16;
using b32 = u32;
using b64 = u64;
using f32 = float;
using f64 = double;

// The address space, which layout.py explains and defines.
constexpr u64 kArenaBase = ARENA_BASE;
constexpr u64 kArenaBytes = ARENA_BYTES;
constexpr u64 kGranuleBytes = GRANULE_BYTES;
constexpr u64 kSlotBytes = SLOT_BYTES;
constexpr u64 kParameterOffset = PARAMETER_OFFSET;
constexpr u64 kGranules = kArenaBytes / kGranuleBytes;
constexpr u8 kPoison = POISON;

// Mirrored by executor.Launch.
struct Launch {
  void (*kernel)();
  u64* ends;           // For each granule, the arena offset at which its allocation ends, or 0.
  const u64* symbols;  // Addresses of the module's global and constant variables.
  const u32* shared_bytes;
  u32 shared_variables;
  const u8* parameters;
  u32 parameter_bytes;
  u32 grid[3];
  u32 block[3];
  bool reverse;
};

struct LocalFrame;

struct Thread {
  u32 index[3];
  u32 block_index[3];
  u32 lane;
  const LocalFrame* frames;
};

extern Launch launch;
extern Thread* running;

// Declares a piece of the running thread's stack to be local memory while a function lasts.
struct LocalFrame {
  LocalFrame(const void* memory, u64 bytes)
      : begin(reinterpret_cast<u64>(memory)), bytes(bytes), outer(running->frames) {
    running->frames = this;
  }
  ~LocalFrame() { running->frames = outer; }

  u64 begin;
  u64 bytes;
  const LocalFrame* outer;
};

// A `site` numbers a PTX instruction, so that a fault can quote it.
[[noreturn, gnu::cold]] void bad_access(u64 address, u32 bytes, u32 site);
[[noreturn, gnu::cold]] void trap(u32 site);
[[noreturn, gnu::cold]] void missing_function(u32 site);
[[noreturn]] void exit_thread();
void check_local(u64 address, u32 bytes, u32 site);

// Waits for the block, and returns how many of its threads voted true.
u32 block_barrier(bool vote, u32 site);
u32 live_threads();

// Each waits for the lanes in `mask`.
u32 warp_shuffle(u32 mask, u32 value, u32 source_lane, u32 site);
u32 warp_ballot(u32 mask, bool vote, u32 site);

// The checks are macros because g++ spends much of its time on a large kernel inlining functions.
// An offset outside the arena exceeds every entry of `ends`, whichever it happens to pick.
#define OUTSIDE_ALLOCATION(offset, bytes) \
  ((offset) + (bytes - 1) >= ends[(offset) / kGranuleBytes % kGranules] || (offset) % bytes)

#define CHECK_DEVICE(address, bytes, site) \
  if (OUTSIDE_ALLOCATION(address - kArenaBase, bytes)) bad_access(address, bytes, site)

#define CHECK_GENERIC(address, bytes, site) \
  if (OUTSIDE_ALLOCATION(address - kArenaBase, bytes)) check_local(address, bytes, site)

#define CHECK_LOCAL(address, bytes, site, depot)                       \
  if (address - (u64)depot > sizeof(depot) - bytes || address % bytes) \
  check_local(address, bytes, site)
