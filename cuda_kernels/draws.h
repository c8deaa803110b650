// The random numbers of paths that run forward. A counter is (draw, step, block, stream).
#pragma once
#include "philox.h"

// Where the blocks begin for further jumps, and for a Sobol bridge's fine details.
constexpr unsigned MORE_BLOCKS = 1u << 31, BRIDGE_BLOCKS = 1u << 30;

struct Counter {
  Key seed;
  unsigned stream;
  unsigned first;  // The first lane's draw.
  Word draw;
  unsigned branch;  // Tells apart the inner paths that leave at different dates.

  INLINE void uniforms(int step, unsigned block, Lane u[4]) const {
    Word word[4] = {draw, Word(step + (branch << 16)), Word(block), Word(stream)};
    philox(word, seed);
    UNROLL
    for (int k = 0; k < 4; ++k) u[k] = uniform(word[k]);
  }
};

template <int NORMALS_, int UNIFORMS>
struct Draws {
  static constexpr int NORMALS = NORMALS_, PAIRED = NORMALS + NORMALS % 2;
  // A step that takes little shares its counter with its neighbours.
  static constexpr int STEPS = UNIFORMS == 0 && NORMALS <= 2 ? 4 / NORMALS : 1;

  Lane normal[PAIRED], uniform[room_for(UNIFORMS)];
  Counter counter;
  int point, pooled = -1;
  bool mirrored;
  Lane pool[4];

  INLINE explicit Draws(const Counter& counter) : counter(counter) {}

  INLINE void move_to(int new_point) {
    point = new_point, mirrored = false;
    if constexpr (STEPS > 1) {
      from_pool();
    } else {
      for (int first = 0; first < PAIRED + UNIFORMS; first += 4) {
        Lane u[4];
        counter.uniforms(point, first / 4, u);
        UNROLL
        for (int k = 0; k < 4; ++k) {
          const int at = first + k;
          if (at < PAIRED && k % 2 == 0) box_muller(u[k], u[k + 1], normal[at], normal[at + 1]);
          if (at >= PAIRED && at < PAIRED + UNIFORMS) uniform[at - PAIRED] = u[k];
        }
      }
    }
  }

  INLINE void mirror() {
    mirrored = true;
    for (int k = 0; k < NORMALS; ++k) normal[k] = -normal[k];
    for (int k = 0; k < UNIFORMS; ++k) uniform[k] = Real(1) - uniform[k];
  }

  INLINE void more(unsigned block, Lane u[4]) const {
    counter.uniforms(point, MORE_BLOCKS + block, u);
    UNROLL
    for (int k = 0; k < 4; ++k) u[k] = mirrored ? Real(1) - u[k] : u[k];
  }

 private:
  INLINE void from_pool() {
    if (pooled != (point - 1) / STEPS) {
      pooled = (point - 1) / STEPS;
      counter.uniforms(pooled, 0, pool);
      box_muller(pool[0], pool[1], pool[0], pool[1]);
      box_muller(pool[2], pool[3], pool[2], pool[3]);
    }
    UNROLL
    for (int k = 0; k < 4; ++k) {
      if (k / NORMALS == (point - 1) % STEPS) normal[k % NORMALS] = pool[k];
    }
  }
};
