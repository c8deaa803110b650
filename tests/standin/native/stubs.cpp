// Entry points that do no work and never enter Python, for measuring a program's host time.
//
// Each is named after the function that it replaces, and declares only the arguments that it uses.
#include <cstdio>
#include <cstring>
#include <vector>

#include "machine.h"

// Mirrored by memory.Memory.
struct Memory {
  u64 total;
  u64 used;
  u64 stack_bytes;
};

// Mirrored by stubs.Answers.
struct Answers {
  const Memory* memory;
  const int* attributes;
  const char* properties;
  const char* pci_bus_id;
  u64 event;
  int attribute_count;
  int property_bytes;
  int ordinal;
  int devices;
};

// Mirrored by stubs.Launched.
struct Launched {
  u64 kernel;
  u32 grid[3];
};

struct PointerAttributes {
  int type;
  int device;
  const void* on_device;
  const void* on_host;
};

namespace {

constexpr int kNotSupported = 801;
constexpr int kStackLimit = 0;
constexpr int kUnregisteredMemory = 0, kDeviceMemory = 2, kNoDevice = -2;

std::vector<Launched> launches;

bool on_device(const void* address) {
  return reinterpret_cast<u64>(address) - kArenaBase < kArenaBytes;
}

template <class T>
int answer(T* result, T value) {
  *result = value;
  return 0;
}

}  // namespace

extern "C" {

Answers answers;

u64 launch_count() { return launches.size(); }

void take_launches(Launched* result) {
  std::copy(launches.begin(), launches.end(), result);
  launches.clear();
}

int succeed() { return 0; }

int stub_cuLaunchKernel(u64 kernel, u32 x, u32 y, u32 z) {
  launches.push_back({kernel, {x, y, z}});
  return 0;
}

int stub_cudaMemcpy(void* target, const void*, u64 bytes) {
  if (!on_device(target)) std::memset(target, 0, bytes);
  return 0;
}

int stub_cudaGetDevice(int* result) { return answer(result, answers.ordinal); }

int stub_cudaSetDevice(int ordinal) { return ordinal == answers.ordinal ? 0 : kNotSupported; }

int stub_cudaGetDeviceCount(int* result) { return answer(result, answers.devices); }

int stub_cudaDeviceGetAttribute(int* result, int attribute) {
  return answer(result, attribute < answers.attribute_count ? answers.attributes[attribute] : 0);
}

int stub_cudaGetDeviceProperties(char* result) {
  std::memcpy(result, answers.properties, answers.property_bytes);
  return 0;
}

int stub_cudaDeviceGetPCIBusId(char* result, int capacity) {
  std::snprintf(result, capacity, "%s", answers.pci_bus_id);
  return 0;
}

int stub_cudaDeviceGetLimit(u64* result, int limit) {
  return limit == kStackLimit ? answer(result, answers.memory->stack_bytes) : kNotSupported;
}

int stub_cudaMemGetInfo(u64* free, u64* total) {
  const Memory& memory = *answers.memory;
  *free = memory.total > memory.used ? memory.total - memory.used : 0;
  return answer(total, memory.total);
}

int stub_cudaPointerGetAttributes(PointerAttributes* result, const void* address) {
  if (on_device(address)) return answer(result, {kDeviceMemory, answers.ordinal, address, nullptr});
  return answer(result, {kUnregisteredMemory, kNoDevice, nullptr, address});
}

int stub_cudaStreamIsCapturing(u64, int* result) { return answer(result, 0); }

int stub_cudaEventCreate(u64* result) { return answer(result, answers.event); }

int stub_cudaEventElapsedTime(float* result) { return answer(result, 0.0f); }

}  // extern "C"
