// The host's grid of blocks: threads that share out a kernel's items. A pool lives for one batch,
// so nothing outlives a price or is inherited by a fork.
#include <pthread.h>
#include <sched.h>
#include <time.h>

#include <atomic>

#define EXPORT extern "C" __attribute__((visibility("default")))

struct Block {
  int member;
  int item;
};
typedef void (*Kernel)(const void* arguments, Block block);

struct Pool {
  static constexpr int MOST = 1024;
  pthread_t workers[MOST];
  int size = 0;
  Kernel kernel;
  const void* arguments;
  int items;
  long total;
  double deadline;
  std::atomic<long> next{0}, round{0};
  std::atomic<int> busy{0};
  std::atomic<bool> closed{false};
};

static double now() {
  timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

// Launches follow each other within microseconds, so a waiting thread yields before it sleeps.
template <class Ready>
static void await(Ready ready) {
  const timespec nap{0, 50000};
  for (int tries = 0; !ready(); tries += tries < 2000) {
    tries < 2000 ? sched_yield() : nanosleep(&nap, nullptr);
  }
}

// A thread takes a few neighbouring tasks at once, since each prefetches the start of the next, and
// single ones towards the end, so that all threads finish together.
static void work(Pool& pool) {
  do {
    const long count = pool.total - pool.next > 8 * (pool.size + 1) ? 4 : 1;
    const long first = pool.next.fetch_add(count);
    if (first >= pool.total) return;
    for (long task = first; task < first + count && task < pool.total; ++task) {
      pool.kernel(pool.arguments, Block{int(task / pool.items), int(task % pool.items)});
    }
  } while (now() < pool.deadline);
}

static void* serve(void* argument) {
  Pool& pool = *static_cast<Pool*>(argument);
  for (long seen = 0;; ++seen) {
    await([&] { return pool.round != seen || pool.closed; });
    if (pool.closed) return nullptr;
    work(pool);
    --pool.busy;
  }
}

EXPORT Pool* pool_open(int threads) {
  Pool* pool = new Pool;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 16 << 20);  // A wide basis keeps its sums on the stack.
  while (pool->size < threads - 1 && pool->size < Pool::MOST &&
         pthread_create(&pool->workers[pool->size], &attributes, serve, pool) == 0) {
    ++pool->size;
  }
  pthread_attr_destroy(&attributes);
  return pool;
}

// Runs tasks from `first` for about a tenth of a second, and returns the next one, so that the
// caller can answer Ctrl-C in between.
EXPORT long pool_run(Pool* pool, Kernel kernel, const void* arguments, int members, int items,
                     long first) {
  pool->kernel = kernel, pool->arguments = arguments, pool->items = items;
  pool->total = long(members) * items, pool->next = first, pool->deadline = now() + 0.1;
  if (pool->total - first > 1) {
    pool->busy = pool->size;
    ++pool->round;
  }
  work(*pool);
  await([&] { return pool->busy == 0; });
  return pool->next;
}

EXPORT void pool_close(Pool* pool) {
  pool->closed = true;
  for (int k = 0; k < pool->size; ++k) pthread_join(pool->workers[k], nullptr);
  delete pool;
}
