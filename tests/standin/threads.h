// Runs a translated kernel. Each CUDA thread is a coroutine that yields at barriers and shuffles,
// and each warp runs as far ahead as it can, so that a missing barrier shows.
#include <fenv.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef unsigned __int128 u128;
typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;
typedef __int128 s128;
typedef float f32;
typedef double f64;

typedef union {
  u8 u8;
  u16 u16;
  u32 u32;
  u64 u64;
  s8 s8;
  s16 s16;
  s32 s32;
  s64 s64;
  f32 f32;
  f64 f64;
} Register;

static f32 flush(f32 x) { return fabsf(x) < 0x1p-126f ? copysignf(0, x) : x; }

static f32 fma_downward(f32 a, f32 b, f32 c) {
  fesetround(FE_DOWNWARD);
  volatile f32 result = fmaf(a, b, c);
  fesetround(FE_TONEAREST);
  return result;
}

static s128 saturate(f64 x, int bits, int is_signed) {
  const s128 end = (s128)1 << (bits - is_signed), low = is_signed ? -end : 0;
  return x != x ? 0 : x >= (f64)end ? end - 1 : x <= (f64)low ? low : (s128)x;
}

enum { RUNNING, AT_BARRIER, AT_SHUFFLE, FINISHED };
enum { STACK_BYTES = 1 << 19 };

static struct {
  void* stack;
  int state, barrier;
  u32 offered, source, received;
} team[1024];
static _Alignas(16) u8 stacks[1024][STACK_BYTES];
static void* scheduler;
static u32 self, threads, block_x, block_y;
static const char* fault;

// Saves the callee-saved registers and the stack pointer in `*from`, and resumes `to`.
void switch_stacks(void** from, void* to) __attribute__((visibility("hidden")));
asm(".text\nswitch_stacks:\n"
    "push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov %rsi, %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret");

static void yield(int state) {
  team[self].state = state;
  switch_stacks(&team[self].stack, scheduler);
}

static void fail(const char* why) {
  fault = why;
  yield(FINISHED);
}

static void barrier(int which) {
  team[self].barrier = which;
  yield(AT_BARRIER);
}

static u32 shuffle_down(u32 value, u32 delta, u32 limit, u32 mask) {
  if (limit != 31 || mask != ~0u) fail("only whole-warp shuffles are modelled");
  team[self].offered = value;
  team[self].source = self % 32 + delta < 32 ? self + delta : self;
  yield(AT_SHUFFLE);
  return team[self].received;
}

// Each shared variable has a window of its own, so that running off one is caught.
enum { WINDOW = 1 << 16, WINDOWS = 64 };
static _Alignas(16) u8 shared[WINDOWS][WINDOW];
static u32 shared_size[WINDOWS];
#define RESERVE_SHARED(name, size)                                \
  enum { name = __COUNTER__ * WINDOW };                           \
  __attribute__((constructor)) static void reserve_##name(void) { \
    shared_size[name / WINDOW] = size;                            \
  }

static void* shared_memory(u32 address, u32 size) {
  const u32 window = address / WINDOW, offset = address % WINDOW;
  if (window >= WINDOWS || offset + size > shared_size[window] || offset % size) {
    fail("shared access out of bounds or misaligned");
  }
  return shared[window] + offset;
}

static const u64* bounds;
static int bound_count;

static void* global_memory(u64 address, u64 size) {
  if (address % size) fail("misaligned global access");
  for (int k = 0; k < bound_count; k += 2) {
    if (bounds[k] <= address && address + size <= bounds[k + 1]) return (void*)address;
  }
  fail("global access out of bounds");
}

static void (*kernel)(u64*);
static u64* kernel_arguments;
static int reverse;

static u32 ordered(u32 k, u32 count) { return reverse ? count - 1 - k : k; }

static void begin_thread(void) {
  kernel(kernel_arguments);
  yield(FINISHED);
}

static void run_warp(u32 first, u32 lanes) {
  while (!fault) {
    u32 shuffling = 0;
    for (u32 k = 0; k < lanes && !fault; ++k) {
      self = first + ordered(k, lanes);
      if (team[self].state == RUNNING) switch_stacks(&scheduler, team[self].stack);
      shuffling += team[self].state == AT_SHUFFLE;
    }
    if (!shuffling || fault) return;
    if (shuffling != 32) fault = "a shuffle that part of the warp never reaches";
    for (u32 k = first; k < first + lanes; ++k) {
      team[k].received = team[team[k].source].offered;
      team[k].state = RUNNING;
    }
  }
}

static void run_block(void) {
  for (int window = 0; window < WINDOWS; ++window)
    memset(shared[window], 0xff, shared_size[window]);
  for (u32 k = 0; k < threads; ++k) {
    void** top = (void**)(stacks[k] + STACK_BYTES);
    top[-2] = begin_thread;  // Where switch_stacks returns to, above six registers.
    team[k].stack = top - 8;
    team[k].state = RUNNING;
  }
  const u32 warps = (threads + 31) / 32;
  for (int waiting_at = -1; waiting_at && !fault;) {
    for (u32 k = 0; k < warps; ++k) {
      const u32 first = 32 * ordered(k, warps);
      run_warp(first, threads - first < 32 ? threads - first : 32);
    }
    waiting_at = 0;
    for (u32 k = 0; k < threads && !fault; ++k) {
      if (team[k].state != AT_BARRIER) continue;
      if (waiting_at && waiting_at != team[k].barrier) fault = "threads wait at different barriers";
      waiting_at = team[k].barrier;
      team[k].state = RUNNING;
    }
  }
}

// Returns the fault that stopped the kernel, or null.
const char* launch(void (*entry)(u64*), u64* arguments, u32 grid_x, u32 grid_y, u32 block_size,
                   int backwards, const u64* allocations, int edges) {
  kernel = entry, kernel_arguments = arguments, threads = block_size, reverse = backwards;
  bounds = allocations, bound_count = edges, fault = 0;
  for (u32 k = 0; k < grid_x * grid_y && !fault; ++k) {
    block_x = ordered(k, grid_x * grid_y) % grid_x;
    block_y = ordered(k, grid_x * grid_y) / grid_x;
    run_block();
  }
  return fault;
}
