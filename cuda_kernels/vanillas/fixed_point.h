// American puts with a strike of 1, one to a lane. With B the boundary, τ the time left, and
// d(t, z) = (ln z + (r − q − σ²/2) t) / σ√t, a put is the European plus
//
//   ∫ [r exp(−rt) Φ(−d) − q S exp(−qt) Φ(−d − σ√t)] dt,  at z = S / B(τ − t), for t from 0 to τ.
//
// At S = B(τ) it is worth 1 − S, and its slope is −1. A weighted sum of those two equations reads
// cash = asset, where only `asset` has the factor B(τ), and a sweep scales B(τ) by their ratio.
//
// If q < r < 0, exercise also stops at a lower boundary. A path from outside meets only the nearer
// of the two, so each has its own equation, until they meet and exercise ends.
#pragma once
#include "normal.h"
#include "vanillas/columns.h"

constexpr Real TINY = 1e-30;

struct FixedPointArguments {
  Chunks chunks;
  Columns options;
  Columns results;
  Buffer<const Real> scheme;
  int boundaries;
};

struct Put {
  Lane maturity, rate, yield, vol, drift, settling;
};

struct Normal {
  Lane below, density;
};
// Φ(side · d) and φ(d).
OUTLINED Normal normal(Lane d, Real side) {
  // The floor keeps products clear of subnormal numbers, which are slow on the host.
  const Lane bell = exp(max(Real(-0.5) * d * d, Lane(-300))), tail = bell * scaled_tail(abs(d));
  return {select(side * d > Lane(0), Real(1) - tail, tail), bell * Real(1 / ROOT_TWO_PI)};
}

// One level of scheme.py, as `packed` lays it out.
struct Level {
  int degree, points;
  Real tolerance;
  const Real *nodes, *fit, *rule, *end;

  INLINE Level(const Real* at) : degree(at[0]), points(at[1]), tolerance(at[2]), nodes(at + 3) {
    fit = nodes + degree, rule = fit + (degree + 1) * degree, end = rule + 3 * points;
  }
};

struct Boundary {
  Real side;     // +1 for the upper one, which falls as expiry recedes; −1 for the lower.
  Lane start;    // Its logarithm at expiry.
  Lane horizon;  // The τ from which it is flat, or at which it meets the other.
  Lane scale;    // 1 / √horizon.
  int degree;
  Lane coefficients[DEGREE + 1];

  // |ln B − start| at τ = root², by Clenshaw's recurrence.
  OUTLINED Lane depth(Lane root) const {
    const Lane twice = Real(4) * min(root * scale, Lane(1)) - Real(2);
    Lane next = 0, after = 0;
    for (int k = degree; k > 0; --k) {
      const Lane term = twice * next + (coefficients[k] - after);
      after = next, next = term;
    }
    return sqrt(max(Real(0.5) * twice * next + (coefficients[0] - after), Lane(TINY)));
  }
  INLINE Lane log_at(Lane root) const { return start - side * depth(root); }

  // Takes these depths at a level's nodes, in the lanes that are still moving.
  OUTLINED void pass_through(const Level& level, Lane reach, const Lane* depths, Mask moving) {
    for (int k = 0; k <= level.degree; ++k) {
      Lane sum = 0;
      for (int i = 0; i < level.degree; ++i)
        sum += level.fit[k * level.degree + i] * (depths[i] * depths[i]);
      coefficients[k] = select(moving, sum, k <= degree ? coefficients[k] : Lane(0));
    }
    degree = level.degree, horizon = select(moving, reach, horizon);
    scale = Real(1) / sqrt(horizon);
  }
};

INLINE void guess(Boundary& boundary, const Put& put, const Level& level) {
  const Lane slope = select(boundary.start < Lane(0), Lane(0.64), Lane(2)) * put.vol;
  const Lane rising = max(boundary.side * put.drift, Lane(0));
  Lane depths[DEGREE];
  for (int i = 0; i < level.degree; ++i) {
    const Lane near = level.nodes[i] * slope * sqrt(boundary.horizon);
    depths[i] = near / (Real(1) + near * Real(2) * rising / (put.vol * put.vol));
  }
  boundary.degree = -1;
  boundary.pass_through(level, boundary.horizon, depths, true);
}

struct Legs {
  Lane cash, asset;
};
// Of a spot exp(here) against a barrier exp(here − gap), root² years on.
OUTLINED Legs legs(const Put& put, Real side, Lane here, Lane gap, Lane root, Lane pasting) {
  const Lane years = root * root, deviation = put.vol * root, inverse = Real(1) / deviation;
  const Lane d = (gap + put.drift * years) * inverse, steep = pasting * inverse;
  const Normal cash = normal(d, side), asset = normal(d + deviation, side);
  return {exp(-put.rate * years) * (cash.below + steep * cash.density),
          exp(here - put.yield * years) *
              ((Real(1) + side * pasting) * asset.below + steep * asset.density)};
}

// Returns how far the boundary has moved.
INLINE Lane sweep(Boundary& boundary, const Put& put, const Level& level, Lane reach, Mask moving) {
  const Real side = boundary.side;
  Lane depths[DEGREE], moved = 0;
  for (int i = 0; i < level.degree; ++i) {
    const Lane root = level.nodes[i] * sqrt(reach), life = root * root;
    const Lane before = boundary.depth(root), here = boundary.start - side * before;
    const Lane fading = exp(-max(put.settling, Lane(0)) * life);
    const Lane pasting = Real(PASTING) * min(put.vol * root, Lane(1)) * fading;
    Lane cash = 0, asset = 0;
    for (const Real* point = level.rule; point < level.end; point += 3) {
      const Lane gap = here - boundary.log_at(root * point[1]);
      const Legs flow = legs(put, side, here, gap, root * point[0], pasting);
      cash += point[2] * flow.cash, asset += point[2] * flow.asset;
    }
    cash *= put.rate * life, asset *= put.yield * life;
    if (side > 0) {  // A negative term changes sides, or the ratio could pass through a pole.
      const Legs last = legs(put, side, here, here, root, pasting);
      const Lane gained = max(cash, Lane(0)) - min(asset, Lane(0));
      asset = last.asset + max(asset, Lane(0)) - min(cash, Lane(0));
      cash = last.cash + gained;
    }
    const Lane found = before - side * log(clamp(cash / asset, TINY, 1 / TINY));
    const Lane deepest = Real(2) * before + Real(1e-3) * put.vol * root;
    depths[i] = min(max(found, Real(0.5) * before), deepest);
    moved = max(moved, level.nodes[i] * level.nodes[i] * abs(depths[i] - before));
  }
  boundary.pass_through(level, reach, depths, moving);
  return moved;
}

// A step of the secant method toward the time at which the two boundaries meet.
INLINE Lane closing(const Boundary& upper, const Boundary& lower) {
  const Lane root = sqrt(upper.horizon), last = upper.log_at(root) - lower.log_at(root);
  const Lane earlier = upper.log_at(Real(0.9) * root) - lower.log_at(Real(0.9) * root);
  const Lane factor = clamp(Real(1) + Real(0.1) * last / max(earlier - last, Lane(TINY)), 0.7, 1.2);
  return upper.horizon * factor * factor;
}

// The integral's part from `low` to `high` years, for one boundary.
INLINE Lane premium(const Put& put, const Boundary& boundary, const Real* rule, Lane log_spot,
                    Lane low, Lane high) {
  Lane sum = 0;
  for (const Real* point = rule; point < rule + 3 * PRICE_POINTS; point += 3) {
    const Lane ahead = sqrt(low + (high - low) * (point[0] * point[0]));
    const Lane left = sqrt(put.maturity - high + (high - low) * (point[1] * point[1]));
    const Legs flow = legs(put, -1, log_spot, log_spot - boundary.log_at(left), ahead, 0);
    sum += point[2] * (put.rate * flow.cash - put.yield * flow.asset);
  }
  return boundary.side * (high - low) * sum;
}

// From the columns of `Problem` to those of `Found`.
KERNEL(fixed_point, FixedPointArguments) {
  for_each_draw(args.chunks, block.item, [&](Index option) {
    const Column given(args.options, args.chunks, block.item, option);
    const Put put{given[0], given[1], given[2], given[3], given[4], given[5]};
    const Lane log_spot = given[6], longest = given[7], turn = given[8], weight = given[9];
    const Real* rule = args.scheme.data;
    Level level(rule + 3 * PRICE_POINTS);
    const int count = args.boundaries;

    Boundary found[2];
    for (int b = 0; b < count; ++b) {
      found[b].side = 1 - 2 * b, found[b].horizon = given[10], found[b].start = given[11 + b];
      guess(found[b], put, level);
    }
    Mask unsettled = false;
    KEEP_ONE_COPY
    for (int stage = 0; stage < LEVELS; ++stage) {
      if (stage) level = Level(level.end);
      const Mask wanted = given[13] > Lane(stage);
      Mask moving = wanted;
      for (int k = 0; k < MOST_SWEEPS && any(moving); ++k) {
        const Lane reach = count > 1 ? min(closing(found[0], found[1]), longest) : longest;
        Lane moved = 0;
        KEEP_ONE_COPY
        for (int b = 0; b < count; ++b) moved += sweep(found[b], put, level, reach, moving);
        moving = moving & !(weight * moved < Lane(level.tolerance));
      }
      unsettled = moving | (unsettled & !wanted);
    }

    const Mask closed = found[0].horizon < longest;
    const Lane first = select(closed, put.maturity - found[0].horizon, Lane(0));
    const Lane span = put.maturity - first;
    const Mask inside = (turn > first) & (turn < first + Real(0.98) * span);
    const Lane middle = select(inside, turn, first + Real(0.5) * span);
    const Lane ends[] = {first, first + (middle - first) / Real(FIRST_PART), middle, put.maturity};
    const Column out(args.results, args.chunks, block.item, option);
    Lane sum = 0;
    KEEP_ONE_COPY
    for (int k = 0; k < 3 * count; ++k)
      sum += premium(put, found[k / 3], rule, log_spot, ends[k % 3], ends[k % 3 + 1]);
    out.set(0, select(unsettled, not_a_number(), sum));
    for (int b = 0; b < 2; ++b) {
      const Lane edge = b < count ? exp(found[b].log_at(sqrt(put.maturity))) : Lane(0);
      out.set(1 + b, select(closed, Lane(0), edge));
    }
  });
}
