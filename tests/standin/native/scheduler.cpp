// Runs a grid on one host thread, with a fiber for each CUDA thread of the current block.
//
// A fiber has its own stack, so a kernel's registers are plain locals and a barrier may sit inside
// any function. Each thread, and then each warp, runs as far ahead of the others as barriers let
// it. That is the schedule most likely to expose a missing barrier, in one order or the other.
#include <sys/mman.h>

#include <algorithm>
#include <cstring>

#include "machine.h"

Launch launch;
Thread* running;

// Mirrored by executor.Fault and executor.CAUSES.
enum class Cause : u32 {
  none,
  out_of_bounds,
  misaligned,
  trap,
  missing_function,
  divergent_barrier,
  warp_deadlock,
  lane_outside_mask,
};

struct Fault {
  Cause cause;
  u32 site;
  u64 address;
  u32 bytes;
  u32 thread[3];
  u32 block[3];
};

namespace {

constexpr u32 kWarpSize = 32;
constexpr u32 kMaxThreads = 1024;
constexpr u64 kStackBytes = 1 << 20;  // Twice the local memory that CUDA allows a thread.
constexpr u64 kPageBytes = 4096;

enum class State { ready, at_barrier, at_shuffle, at_ballot, exited };

struct Fiber : Thread {
  void* stack_pointer;
  State state;
  u32 site;
  u32 mask;
  u32 source_lane;
  u32 offered;
  u32 received;
};

Fiber fibers[kMaxThreads];
char* stacks;
void* scheduler_stack_pointer;
u32 threads_at_last_barrier;
Fault fault;

// swapcontext would make a system call at every switch. Declaring all registers clobbered has the
// compiler save just the live ones. The pushes need -mno-red-zone.
[[gnu::always_inline]] inline void switch_stack(void** save, void* resume) {
  asm volatile(
      "push %%rbp; lea 1f(%%rip), %%rax; push %%rax; mov %%rsp, (%0);"
      "mov %1, %%rsp; pop %%rax; jmp *%%rax; 1: pop %%rbp"
      : "+D"(save), "+S"(resume)
      :
      : "rax", "rbx", "rcx", "rdx", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "xmm0",
        "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11",
        "xmm12", "xmm13", "xmm14", "xmm15", "memory", "cc");
}

[[gnu::always_inline]] inline u32 suspend(State state, u32 site) {
  Fiber& fiber = *static_cast<Fiber*>(running);
  fiber.state = state;
  fiber.site = site;
  switch_stack(&fiber.stack_pointer, scheduler_stack_pointer);
  return fiber.received;
}

bool faulted() { return fault.cause != Cause::none; }

void record_fault(const Thread& thread, Cause cause, u32 site) {
  fault.cause = cause;
  fault.site = site;
  std::copy_n(thread.index, 3, fault.thread);
  std::copy_n(thread.block_index, 3, fault.block);
}

[[noreturn]] void fail(Cause cause, u32 site) {
  record_fault(*running, cause, site);
  exit_thread();
}

[[noreturn]] void run_thread() {
  launch.kernel();
  exit_thread();
}

[[gnu::always_inline]] inline u32 wait_for_warp(State state, u32 mask, u32 value, u32 site) {
  Fiber& fiber = *static_cast<Fiber*>(running);
  if (!(mask >> fiber.lane & 1)) fail(Cause::lane_outside_mask, site);
  fiber.mask = mask;
  fiber.offered = value;
  return suspend(state, site);
}

u64 in_order(u64 position, u64 count) { return launch.reverse ? count - 1 - position : position; }

void unflatten(u64 flat, const u32* shape, u32* index) {
  index[0] = flat % shape[0];
  index[1] = flat / shape[0] % shape[1];
  index[2] = flat / shape[0] / shape[1];
}

void start_fiber(u32 number, const u32* block_index) {
  Fiber& fiber = fibers[number];
  std::copy_n(block_index, 3, fiber.block_index);
  fiber.frames = nullptr;
  fiber.state = State::ready;
  // Staggering the tops keeps the stacks out of each other's cache sets.
  auto top = reinterpret_cast<void**>(stacks + (number + 1) * kStackBytes - number % 128 * 320);
  top[-2] = reinterpret_cast<void*>(run_thread);  // Popping it leaves the alignment of a call.
  fiber.stack_pointer = top - 2;
}

// Finishes a shuffle or ballot among `group`. Reading a lane that takes no part gives poison.
void exchange(Fiber* lanes, u32 group, u32 votes) {
  for (u32 rest = group; rest; rest &= rest - 1) {
    Fiber& lane = lanes[__builtin_ctz(rest)];
    if (lane.state == State::at_ballot) {
      lane.received = votes;
    } else {
      const bool present = group >> lane.source_lane & 1;
      lane.received = present ? lanes[lane.source_lane].offered : kPoison * 0x01010101u;
    }
    lane.state = State::ready;
  }
}

// Finishes each warp operation that all its live lanes have reached. Returns whether any did.
bool release_lanes(Fiber* lanes, u32 count) {
  u32 live = 0, waiting = 0;
  for (u32 lane = 0; lane < count; ++lane) {
    const State state = lanes[lane].state;
    live |= u32{state != State::exited} << lane;
    waiting |= u32{state == State::at_shuffle || state == State::at_ballot} << lane;
  }
  bool released = false;
  while (waiting) {
    const Fiber& first = lanes[__builtin_ctz(waiting)];
    u32 group = 0, votes = 0;
    for (u32 rest = waiting; rest; rest &= rest - 1) {
      const u32 lane = __builtin_ctz(rest);
      if (lanes[lane].mask != first.mask || lanes[lane].state != first.state) continue;
      group |= 1u << lane;
      votes |= (lanes[lane].offered & 1) << lane;
    }
    waiting &= ~group;
    if (group == (first.mask & live)) {
      exchange(lanes, group, votes);
      released = true;
    }
  }
  return released;
}

void run_warp(Fiber* lanes, u32 count) {
  do {
    for (u32 position = 0; position < count; ++position) {
      Fiber& lane = lanes[in_order(position, count)];
      if (lane.state != State::ready) continue;
      running = &lane;
      switch_stack(&scheduler_stack_pointer, lane.stack_pointer);
      if (faulted()) return;
    }
  } while (release_lanes(lanes, count));
}

// With no thread able to run, all the live ones must be at one barrier. Returns whether any are.
bool release_barrier(u32 threads) {
  const Fiber* first = nullptr;
  u32 arrived = 0, votes = 0;
  for (const Fiber* fiber = fibers; fiber < fibers + threads; ++fiber) {
    if (fiber->state == State::exited) continue;
    if (!first) first = fiber;
    if (fiber->state != State::at_barrier || fiber->site != first->site) {
      const bool in_warp = fiber->state != State::at_barrier;
      record_fault(*fiber, in_warp ? Cause::warp_deadlock : Cause::divergent_barrier, fiber->site);
      return false;
    }
    ++arrived;
    votes += fiber->offered;
  }
  for (Fiber* fiber = fibers; fiber < fibers + threads; ++fiber) {
    if (fiber->state == State::exited) continue;
    fiber->state = State::ready;
    fiber->received = votes;
  }
  threads_at_last_barrier = arrived;
  return arrived > 0;
}

u64 shared_offset(u32 variable) { return (variable + 1) * kSlotBytes; }

void run_block(u64 block, u32 threads) {
  for (u32 variable = 0; variable < launch.shared_variables; ++variable) {
    auto memory = reinterpret_cast<void*>(kArenaBase + shared_offset(variable));
    std::memset(memory, kPoison, launch.shared_bytes[variable]);
  }
  u32 block_index[3];
  unflatten(block, launch.grid, block_index);
  for (u32 number = 0; number < threads; ++number) start_fiber(number, block_index);

  const u32 warps = (threads + kWarpSize - 1) / kWarpSize;
  do {
    for (u32 position = 0; position < warps; ++position) {
      const u32 first = in_order(position, warps) * kWarpSize;
      run_warp(fibers + first, std::min(kWarpSize, threads - first));
      if (faulted()) return;
    }
  } while (release_barrier(threads));
}

void set_slot_size(u64 offset, u64 bytes) {
  std::fill_n(launch.ends + offset / kGranuleBytes, kSlotBytes / kGranuleBytes, offset + bytes);
}

}  // namespace

void exit_thread() {
  suspend(State::exited, 0);
  __builtin_unreachable();
}

void trap(u32 site) { fail(Cause::trap, site); }

void missing_function(u32 site) { fail(Cause::missing_function, site); }

void bad_access(u64 address, u32 bytes, u32 site) {
  fault.address = address;
  fault.bytes = bytes;
  fail(address % bytes ? Cause::misaligned : Cause::out_of_bounds, site);
}

void check_local(u64 address, u32 bytes, u32 site) {
  for (const LocalFrame* frame = running->frames; frame; frame = frame->outer) {
    const u64 offset = address - frame->begin;
    if (offset < frame->bytes && offset + bytes <= frame->bytes && address % bytes == 0) return;
  }
  bad_access(address, bytes, site);
}

u32 block_barrier(bool vote, u32 site) {
  static_cast<Fiber*>(running)->offered = vote;
  return suspend(State::at_barrier, site);
}

u32 live_threads() { return threads_at_last_barrier; }

u32 warp_shuffle(u32 mask, u32 value, u32 source_lane, u32 site) {
  static_cast<Fiber*>(running)->source_lane = source_lane;
  return wait_for_warp(State::at_shuffle, mask, value, site);
}

u32 warp_ballot(u32 mask, bool vote, u32 site) {
  return wait_for_warp(State::at_ballot, mask, vote, site);
}

// Reserves the arena and the stacks, as addresses only. Returns whether that worked.
extern "C" bool reserve_memory() {
  constexpr int access = PROT_READ | PROT_WRITE;
  constexpr int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  void* const arena = reinterpret_cast<void*>(kArenaBase);
  if (mmap(arena, kArenaBytes, access, flags | MAP_FIXED_NOREPLACE, -1, 0) != arena) return false;
  madvise(arena, kArenaBytes, MADV_NOHUGEPAGE);

  stacks = static_cast<char*>(mmap(nullptr, kMaxThreads * kStackBytes, access, flags, -1, 0));
  if (stacks == MAP_FAILED) return false;
  for (u32 number = 0; number < kMaxThreads; ++number) {
    mprotect(stacks + number * kStackBytes, kPageBytes, PROT_NONE);
  }
  return true;
}

extern "C" void release_pages(void* address, u64 bytes) { madvise(address, bytes, MADV_DONTNEED); }

extern "C" void run_grid(const Launch* request, Fault* outcome) {
  launch = *request;
  fault = {};
  std::memcpy(reinterpret_cast<void*>(kArenaBase + kParameterOffset), launch.parameters,
              launch.parameter_bytes);
  set_slot_size(kParameterOffset, launch.parameter_bytes);
  for (u32 variable = 0; variable < launch.shared_variables; ++variable) {
    set_slot_size(shared_offset(variable), launch.shared_bytes[variable]);
  }

  const u32 threads = launch.block[0] * launch.block[1] * launch.block[2];
  for (u32 number = 0; number < threads; ++number) {
    unflatten(number, launch.block, fibers[number].index);
    fibers[number].lane = number % kWarpSize;
  }
  const u64 blocks = u64{launch.grid[0]} * launch.grid[1] * launch.grid[2];
  for (u64 position = 0; position < blocks && !faulted(); ++position) {
    run_block(in_order(position, blocks), threads);
  }

  for (u32 variable = 0; variable < launch.shared_variables; ++variable) {
    set_slot_size(shared_offset(variable), 0);
  }
  *outcome = fault;
}
