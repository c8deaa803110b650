// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), and normals from it.
#pragma once
#include "lanes.h"

// Replaces a counter with its four random words.
INLINE void philox(Word word[4], Key key) {
  unsigned key0 = unsigned(key), key1 = unsigned(key >> 32);
  UNROLL
  for (int round = 0; round < 10; ++round) {
    Word high0, low0, high1, low1;
    multiply_wide(word[0], 0xD2511F53u, high0, low0);
    multiply_wide(word[2], 0xCD9E8D57u, high1, low1);
    word[0] = high1 ^ word[1] ^ Word(key0);
    word[1] = low1;
    word[2] = high0 ^ word[3] ^ Word(key1);
    word[3] = low0;
    key0 += 0x9E3779B9u;
    key1 += 0xBB67AE85u;
  }
}

// Two independent standard normals from two independent uniforms.
INLINE void box_muller(Lane u, Lane v, Lane& first, Lane& second) {
  const Lane radius = sqrt(Real(-2) * log(u));
  Lane sine, cosine;
  sincos_turns(v, sine, cosine);
  first = radius * cosine;
  second = radius * sine;
}
