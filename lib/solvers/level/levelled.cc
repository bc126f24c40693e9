// SPDX-License-Identifier: GPL-3.0-or-later
#include "levelled.h"
#include "independent_vectors.h"
#include "kernels/kernels.h"
#include "level_check.h"
#include "signal_level.h"
#include "solvers/require.h"
#include <cmath>
#include <limits>
#include <mutex>

namespace gr::onebit {

namespace {

class levelled final : public solver
{
public:
    levelled(solver::sptr inner, std::optional<double> signal_power, headroom_rule headroom)
        : d_inner(std::move(inner)),
          d_stated_power(signal_power),
          d_headroom(std::move(headroom)),
          d_check(signal_power.has_value())
    {
    }

    dac_format dac() const override { return d_inner->dac(); }
    bool measures_level() const override { return !d_stated_power; }
    bool packs_signs() const override { return d_inner->packs_signs(); }

    std::string warning(bool at_end) override
    {
        if (std::string text = d_inner->warning(at_end); !text.empty())
            return text;
        std::lock_guard lock(d_check_mutex);
        return d_check.warning(at_end);
    }

    void solve(const link_format& format,
               const std::vector<segment>& batch,
               const interrupt& interrupted) override
    {
        if (!format.waveform)
            return d_inner->solve(format, batch, interrupted);

        format.validate();
        std::size_t num_vectors = 0;
        for (const auto& vectors : batch)
            num_vectors += vectors.history + vectors.num_vectors + vectors.lookahead;
        // Floats, which unlike samples need not be cleared.
        const std::unique_ptr<float[]> parts(new float[2 * num_vectors * format.num_users]);
        std::vector<segment> scaled = batch;
        auto* next = reinterpret_cast<sample*>(parts.get());
        for (auto& vectors : scaled) {
            const double power = power_of(format, vectors);
            const double gain = power > 0 ? 1 / std::sqrt(power) : 1;
            const std::size_t before = vectors.history * format.num_users;
            const std::size_t count =
                before + (vectors.num_vectors + vectors.lookahead) * format.num_users;
            constexpr float limit = std::numeric_limits<float>::max();
            active_kernels().scale_finite(vectors.symbols - before, count, gain, limit, next);
            vectors.symbols = next + before;
            vectors.signal_power = 1;
            next += count;
        }
        d_inner->solve(format, scaled, interrupted);

        std::lock_guard lock(d_check_mutex);
        for (const auto& vectors : scaled)
            d_check.add(format, independent_vectors(format, vectors).get(), d_headroom(format));
    }

private:
    double power_of(const link_format& format, const segment& vectors) const
    {
        if (d_stated_power)
            return *d_stated_power;
        if (vectors.signal_power > 0)
            return vectors.signal_power;
        const independent_vectors chosen(format, vectors);
        return level_meter(format, vectors.channel)
            .measure(chosen.get().symbols, chosen.get().num_vectors)
            .power;
    }

    const solver::sptr d_inner;
    const std::optional<double> d_stated_power;
    const headroom_rule d_headroom;
    std::mutex d_check_mutex;
    level_check d_check;
};

} // namespace

solver::sptr
make_levelled(solver::sptr inner, std::optional<double> signal_power, headroom_rule headroom)
{
    require(inner != nullptr, "inner", "null", "a solver");
    require_between("signal_power", signal_power.value_or(1), 1e-70, 1e70);
    return std::make_shared<levelled>(std::move(inner), signal_power, std::move(headroom));
}

solver::sptr make_levelled(solver::sptr inner, std::optional<double> signal_power)
{
    return make_levelled(std::move(inner), signal_power, [](const link_format&) { return 1.0; });
}

} // namespace gr::onebit
