// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "kernels/kernels.h"
#include "solvers/require.h"

namespace gr::onebit {

namespace {

template <typename Tap>
filter_bank<Tap> bank_of(const array_of<Tap>& array)
{
    require(array.ndim() == 2 && array.size() > 0, "the bank", "another shape", "(phases, length)");
    return { array.data(), std::size_t(array.shape(0)), std::size_t(array.shape(1)) };
}

void interpolate(const array_of<float>& filters,
                 const samples& vectors,
                 py::array_t<sample, py::array::c_style>& shaped)
{
    const auto bank = bank_of(filters);
    const py::ssize_t count = vectors.shape(0) - filters.shape(1) + 1;
    const py::ssize_t width = vectors.shape(1);
    require(width > 0 && shaped.size() == count * filters.shape(0) * width,
            "the output's size",
            shaped.size(),
            "that of the shaped vectors");
    sample* output = shaped.mutable_data();
    py::gil_scoped_release unlocked;
    active_kernels().interpolate(bank, vectors.data(), width, count, output);
}

//! Value n is also turned by n \p turn cycles.
samples resample(const array_of<sample>& filters,
                 const samples& signal,
                 double first,
                 double step,
                 py::ssize_t count,
                 double turn)
{
    const auto bank = bank_of(filters);
    require(first >= 0 && step > 0 && first + (count - 1) * step + bank.length <= signal.size(),
            "the first time",
            first,
            "such that every filter lies within the samples");
    samples values(count);
    sample* output = values.mutable_data();
    const gil_release_if_long unlocked(4 * count * bank.length);
    active_kernels().resample(bank, signal.data(), first, step, count, output);
    const std::complex<double> advance = std::polar(1.0, 2 * M_PI * turn);
    std::complex<double> carrier = 1;
    for (py::ssize_t n = 0; n < count && turn != 0; ++n, carrier *= advance)
        output[n] *= sample(carrier);
    return values;
}

} // namespace

void bind_filters(py::module_& module)
{
    module.def("interpolate", interpolate, py::arg(), py::arg(), py::arg().noconvert());
    module.def("resample", resample);
}

} // namespace gr::onebit
