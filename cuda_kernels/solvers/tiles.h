// Adds up cuBLAS's products of the design tiles, as if they were one chunk's sums.
#pragma once
#include "solvers/system.h"

struct TileArguments {
  Buffer<const double> products;  // [tile][width][width]
  Buffer<double> partials;
  int tiles;
  int width;
};

// One block takes one row of the lower triangle.
KERNEL(add_tiles, TileArguments) {
  const double* row = args.products.of(block.member) + block.item * args.width;
  for (int j = thread_rank(); j <= block.item; j += team_size()) {
    double sum = 0;
    for (Index tile = 0; tile < args.tiles; ++tile) sum += row[tile * args.width * args.width + j];
    args.partials.of(block.member)[triangle(block.item) + j] = sum;
  }
}
