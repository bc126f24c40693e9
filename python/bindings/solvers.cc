// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "kernels/fit/tuning.h"
#include "kernels/kernels.h"
#include "solvers/link/expected_errors.h"
#include <gnuradio/onebit/solver.h>

namespace gr::onebit {

namespace {

using namespace py::literals;

/*!
 * A Python callable (channel, symbols, history, lookahead) -> pieces of antennas, which any thread
 * may call or free. The symbols include the history and the lookahead.
 */
class python_solver final : public solver
{
public:
    python_solver(py::function solve, dac_format dac) : d_solve(std::move(solve)), d_dac(dac) {}

    dac_format dac() const override { return d_dac; }

    ~python_solver() override
    {
        const py::handle reference = d_solve.release();
        if (Py_IsInitialized()) {
            py::gil_scoped_acquire lock;
            reference.dec_ref();
        }
    }

    void solve(const link_format& format,
               const std::vector<segment>& batch,
               const interrupt& interrupted) override
    {
        for (const auto& vectors : batch) {
            if (interrupted && interrupted())
                return;
            py::gil_scoped_acquire lock;
            // Copies, because the callable may keep or change them.
            const py::ssize_t count = vectors.history + vectors.num_vectors + vectors.lookahead;
            const py::ssize_t num_users = format.num_users;
            const py::iterable pieces = d_solve(
                samples({ format.num_taps, format.num_users, format.num_antennas },
                        vectors.channel),
                samples({ count, num_users }, vectors.symbols - vectors.history * num_users),
                vectors.history,
                vectors.lookahead);
            const py::ssize_t total = vectors.num_vectors * format.num_antennas;
            py::ssize_t filled = 0;
            for (const py::handle piece : pieces) {
                const auto antennas = piece.cast<samples>();
                if (filled + antennas.size() <= total)
                    std::copy_n(antennas.data(), antennas.size(), vectors.antennas + filled);
                filled += antennas.size();
            }
            if (filled != total)
                throw std::length_error("the precoder returned the wrong number of values");
        }
    }

private:
    py::function d_solve;
    const dac_format d_dac;
};

//! Views arrays of shape (B, L K, Nt), (B, T, K) and (B, T, Nt) as B segments.
std::vector<segment> segments_of(const link_format& format,
                                 const samples& channels,
                                 const samples& symbols,
                                 samples& antennas)
{
    const py::ssize_t num_channels = symbols.shape(0);
    const py::ssize_t count = symbols.shape(1);
    require_shape(channels,
                  { num_channels, format.num_taps * format.num_users, format.num_antennas });
    require_shape(symbols, { num_channels, count, format.num_users });
    require_shape(antennas, { num_channels, count, format.num_antennas });
    std::vector<segment> batch;
    for (py::ssize_t b = 0; b < num_channels && count > 0; ++b)
        batch.push_back({ channels.data(b),
                          symbols.data(b),
                          const_cast<sample*>(antennas.data(b)),
                          std::size_t(count) });
    return batch;
}

samples
solve(solver& algorithm, const link_format& format, const samples& channels, const samples& symbols)
{
    samples antennas({ symbols.shape(0), symbols.shape(1), py::ssize_t(format.num_antennas) });
    const auto batch = segments_of(format, channels, symbols, antennas);
    bool signalled = false;
    {
        py::gil_scoped_release unlocked;
        algorithm.solve(format, batch, [&signalled] {
            py::gil_scoped_acquire lock;
            signalled = signalled || PyErr_CheckSignals() != 0;
            return signalled;
        });
    }
    if (signalled)
        throw py::error_already_set();
    return antennas;
}

//! Returns the values (B, T, K), margins (B, T) and QAM scales (B, OFDM symbols or 1, K).
py::tuple receive_all(const link_format& format,
                      const samples& channels,
                      const samples& symbols,
                      samples antennas)
{
    const auto batch = segments_of(format, channels, symbols, antennas);
    samples values({ symbols.shape(0), symbols.shape(1), symbols.shape(2) });
    py::array_t<double> margins({ symbols.shape(0), symbols.shape(1) });
    const py::ssize_t blocks = format.subcarriers > 0 ? symbols.shape(1) / format.subcarriers : 1;
    const py::ssize_t scaled_users = format.qam ? symbols.shape(2) : 0;
    samples scales({ py::ssize_t(batch.size()), blocks, scaled_users });
    sample* next_value = values.mutable_data();
    sample* next_scale = scales.mutable_data();
    double* next_margin = margins.mutable_data();
    {
        py::gil_scoped_release unlocked;
        for (const auto& vectors : batch) {
            const reception result = receive(format, vectors);
            next_value = std::copy(result.values.begin(), result.values.end(), next_value);
            next_margin = std::copy(result.margins.begin(), result.margins.end(), next_margin);
            next_scale = std::copy(result.scales.begin(), result.scales.end(), next_scale);
        }
    }
    return py::make_tuple(values, margins, scales);
}

//! Returns the expected bit errors, (groups, noise levels), of (groups, values). PSK has no scales.
py::array_t<double> expected_errors_of(const samples& values,
                                       const array_of<std::uint8_t>& regions,
                                       const std::optional<samples>& scales,
                                       const array_of<std::uint8_t>& table,
                                       const std::vector<double>& deviations)
{
    const py::ssize_t num_groups = values.shape(0);
    const py::ssize_t count = values.shape(1);
    const decision_costs costs{ table.data(), int(table.shape(0)) };
    require_shape(table, { costs.order, costs.order });
    require_shape(regions, { num_groups, count });
    require_shape(scales.value_or(values), { num_groups, count });
    py::array_t<double> errors({ num_groups, py::ssize_t(deviations.size()) });
    for (py::ssize_t group = 0; group < num_groups; ++group) {
        const py::ssize_t first = group * count;
        const noiseless_symbols symbols{ values.data() + first,
                                         regions.data() + first,
                                         std::size_t(count) };
        const auto found =
            scales ? expected_qam_errors(costs, symbols, scales->data() + first, deviations)
                   : expected_psk_errors(costs, symbols, deviations);
        std::copy(found.begin(), found.end(), errors.mutable_data(group));
    }
    return errors;
}

} // namespace

void bind_solvers(py::module_& module)
{
    py::class_<window_layout>(module, "WindowLayout")
        .def_readonly("length", &window_layout::length)
        .def("step", &window_layout::step)
        .def("context", &window_layout::context);

    py::class_<link_format>(module, "LinkFormat")
        .def(py::init([](int num_users,
                         int num_antennas,
                         int order,
                         bool qam,
                         int subcarriers,
                         int num_taps,
                         bool waveform,
                         double bandwidth,
                         double clean_bandwidth,
                         const std::vector<int>& used) {
                 const link_format format{ num_users,       num_antennas, order,    qam,
                                           subcarriers,     num_taps,     waveform, bandwidth,
                                           clean_bandwidth, used };
                 format.validate();
                 return format;
             }),
             "num_users"_a,
             "num_antennas"_a,
             "order"_a,
             "qam"_a = false,
             "subcarriers"_a = 0,
             "num_taps"_a = 1,
             "waveform"_a = false,
             "bandwidth"_a = 1,
             "clean_bandwidth"_a = 0,
             "used"_a = std::vector<int>{})
        .def("is_windowed", &link_format::is_windowed)
        .def("windows", &link_format::windows)
        .def("band_transition", &link_format::band_transition);

    py::class_<nl1p_options>(module, "Nl1pOptions")
        .def(py::init())
        .def_readwrite("accelerated", &nl1p_options::accelerated)
        .def_readwrite("dac", &nl1p_options::dac)
        .def_readwrite("initial_penalty", &nl1p_options::initial_penalty)
        .def_readwrite("penalty_growth", &nl1p_options::penalty_growth)
        .def_readwrite("max_stages", &nl1p_options::max_stages)
        .def_readwrite("max_iterations", &nl1p_options::max_iterations)
        .def_readwrite("tolerance", &nl1p_options::tolerance)
        .def_readwrite("dual_step", &nl1p_options::dual_step)
        .def_readwrite("regularization", &nl1p_options::regularization)
        .def_readwrite("regularization_decay", &nl1p_options::regularization_decay)
        .def_readwrite("proximal_weight", &nl1p_options::proximal_weight)
        .def_readwrite("proximal_growth", &nl1p_options::proximal_growth)
        .def_readwrite("retry", &nl1p_options::retry)
        .def_readwrite("relaxed_output", &nl1p_options::relaxed_output);

    py::class_<amp_recipe>(module, "AmpRecipe")
        .def_readwrite("damping", &amp_recipe::damping)
        .def_readwrite("target", &amp_recipe::target)
        .def_readwrite("first_reinforcement", &amp_recipe::first_reinforcement)
        .def_readwrite("last_reinforcement", &amp_recipe::last_reinforcement)
        .def_readwrite("variance_scale", &amp_recipe::variance_scale)
        .def_readwrite("annealing_gain", &amp_recipe::annealing_gain);

    py::class_<amp_recipes>(module, "AmpRecipes")
        .def_readwrite("low", &amp_recipes::low)
        .def_readwrite("normal", &amp_recipes::normal)
        .def_readwrite("retry", &amp_recipes::retry)
        .def_readwrite("restart", &amp_recipes::restart)
        .def_readwrite("max_retries", &amp_recipes::max_retries);

    py::class_<solver, solver::sptr>(module, "Solver")
        .def("solve", solve)
        .def("dac", &solver::dac)
        .def("warning", &solver::warning);

    module.attr("FIT_BACKOFF_DB") = fit_tuning::waveform_backoff_db;
    module.def("make_nl1p", make_nl1p);
    module.def("make_amp",
               [](int effort,
                  dac_format dac,
                  std::optional<double> snr_db,
                  int num_threads,
                  const std::optional<amp_recipes>& recipes) {
                   return make_amp({ amp_effort(effort), dac, snr_db }, num_threads, recipes);
               });
    using optional_number = std::optional<double>;
    module.def("make_fit",
               [](int effort,
                  optional_number backoff_db,
                  optional_number power,
                  dac_format dac,
                  int num_threads) {
                   return make_fit({ amp_effort(effort), backoff_db, power, dac }, num_threads);
               });
    module.def("make_levelled", make_levelled);
    module.def("fitted_amp_recipes", fitted_amp_recipes);
    module.def("make_memoized", make_memoized);
    module.def("make_polished", make_polished);
    module.def("make_python_solver", [](py::function solve, dac_format dac) -> solver::sptr {
        return std::make_shared<python_solver>(std::move(solve), dac);
    });
    module.def("receive", receive_all);
    module.def("expected_bit_errors", expected_errors_of);
}

} // namespace gr::onebit
