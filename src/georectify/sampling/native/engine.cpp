// One copy of the core. Everything it includes has internal linkage, so that the copies for
// different instruction sets cannot be mixed up by the linker.
#include "engine.hpp"

#include "convolution.hpp"
#include "positions.hpp"

namespace georectify {

const Engine ENGINE_NAME{convolve, survey, evaluate_patches};

}  // namespace georectify
