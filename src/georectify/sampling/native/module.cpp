// The Python module. An Engine has the functions of the reference package.
#include "arguments.hpp"

using namespace georectify;

namespace {

void convolve(const Engine& engine, nb::handle block_object, Doubles cols, Doubles rows,
              nb::handle limits, nb::handle method_object, nb::handle canvas_object) {
    const Block block = to_block(block_object);
    const Positions positions = to_positions(cols, rows, limits);
    const Method method = to_method(method_object);
    const Canvas canvas = to_canvas(canvas_object, block.samples.bands, positions);
    nb::gil_scoped_release unlocked;
    engine.convolve(block, positions, method, canvas);
}

nb::object survey(const Engine& engine, Doubles cols, Doubles rows, nb::handle limits) {
    const Positions positions = to_positions(cols, rows, limits);
    const Box box = (nb::gil_scoped_release(), engine.survey(positions));
    if (box.right <= box.left) return nb::none();
    return limits.type()(box.left, box.top, box.right, box.bottom);
}

void evaluate_patches(const Engine& engine,
                      nb::ndarray<const double, nb::shape<-1, 2, 4, 4>, nb::c_contig> patches,
                      nb::ndarray<const Index, nb::shape<-1, 4>, nb::c_contig> boxes,
                      nb::handle box_object, nb::handle out_object) {
    const Box box = to_box(box_object);
    const auto out = view_of<nb::ndarray<double, nb::shape<2, -1, -1>, nb::c_contig>>(out_object);
    require(patches.shape(0) == boxes.shape(0), "each patch needs a box");
    require(Index(out.shape(1)) == box.bottom - box.top && Index(out.shape(2)) == box.right - box.left,
            "the output does not fit the box");
    const Patches all{patches.data(), reinterpret_cast<const Box*>(boxes.data()),
                      Index(boxes.shape(0))};
    nb::gil_scoped_release unlocked;
    engine.evaluate_patches(all, box, out.data());
}

// The engines that this processor can run, the fastest first.
nb::dict engines() {
    nb::dict found;
#ifdef HAS_X86_ENGINES
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq"))
        found["avx512"] = avx512_engine;
    if (__builtin_cpu_supports("avx2")) found["avx2"] = avx2_engine;
#endif
    found["baseline"] = baseline_engine;
    return found;
}

}  // namespace

NB_MODULE(_core, module) {
    nb::set_leak_warnings(false);  // the chosen engine lives as long as the interpreter
    nb::class_<Engine>(module, "Engine")
        .def("convolve", convolve)
        .def("survey", survey)
        .def("evaluate_patches", evaluate_patches);
    module.def("engines", engines);
}
