// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_OFDM_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_OFDM_ROWS_INL_H
#undef ONEBIT_OFDM_ROWS_INL_H
#else
#define ONEBIT_OFDM_ROWS_INL_H
#endif

#include "kernels/maps/ofdm_multipath-inl.h"
#include "kernels/maps/psk_rows-inl.h"
#include "kernels/maps/qam_rows-inl.h"
#include "kernels/maps/subcarrier_channel-inl.h"
#include <algorithm>
#include <optional>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! The PSK rows of each subcarrier.
class psk_subcarriers : public without_own_variables
{
public:
    explicit psk_subcarriers(const link_format& format)
        : d_rows(format.subcarriers, psk_rows(format))
    {
    }

    void set_channel(const sample* response, size_t num_users)
    {
        d_num_users = num_users;
        d_width = 2 * padded(num_users);
        for (auto& rows : d_rows)
            rows.set_channel(response, num_users);
        d_padding.resize(d_rows.size() * d_width);
    }

    void set_symbols(const sample* symbols, size_t)
    {
        for (size_t f = 0; f < d_rows.size(); ++f) {
            d_rows[f].set_symbols(symbols + f * d_num_users, 1);
            std::copy_n(d_rows[f].padding().begin(), d_width, &d_padding[f * d_width]);
        }
    }

    const floats& padding() const { return d_padding; }
    float default_penalty() const { return d_rows[0].default_penalty(); }
    float dual_step_share() const { return 1; }

    //! Averages over the subcarriers in use; tune(f) must load the channel of subcarrier f.
    template <typename Tune>
    float mean_magnitude(const Tune& tune) const
    {
        double total = 0;
        size_t used = 0;
        for (size_t f = 0; f < d_rows.size(); ++f) {
            tune(f);
            const float magnitude = d_rows[f].mean_magnitude();
            total += magnitude;
            used += magnitude > 0;
        }
        return used ? total / used : 0;
    }

    void evaluate(const float* received, float* rows) const
    {
        for (size_t f = 0; f < d_rows.size(); ++f)
            d_rows[f].evaluate(received + f * d_width, rows + f * d_width);
    }

    void weigh(const float* dual, float* weights) const
    {
        for (size_t f = 0; f < d_rows.size(); ++f)
            d_rows[f].weigh(dual + f * d_width, weights + f * d_width);
    }

private:
    std::vector<psk_rows> d_rows;
    size_t d_num_users = 0;
    size_t d_width = 0;
    floats d_padding;
};

/*!
 * The rows of an OFDM symbol: the way to its subcarriers, from its echoes or from its antennas, and
 * then Subcarriers, which is psk_subcarriers or qam_rows.
 */
template <typename Subcarriers>
class ofdm_rows : public Subcarriers
{
public:
    explicit ofdm_rows(const link_format& format)
        : Subcarriers(format), d_format(format), d_multipath(format)
    {
    }

    void set_channel(const sample* taps, size_t num_users)
    {
        d_taps = taps;
        d_multipath.resize(num_users);
        assign_if_faster(d_by_subcarrier,
                         d_format,
                         taps,
                         num_users,
                         1 / std::sqrt(2.0f * d_format.num_antennas));
        // At first each entry's RMS over the subcarriers, at a phase of its own, for QAM's steps.
        d_response.resize(num_users * d_format.num_antennas);
        for (size_t i = 0; i < d_response.size(); ++i) {
            float power = 0;
            for (int tap = 0; tap < d_format.num_taps; ++tap)
                power += std::norm(taps[tap * d_response.size() + i]);
            d_response[i] = std::polar(std::sqrt(power), float(i));
        }
        Subcarriers::set_channel(d_response.data(), num_users);
    }

    void set_symbols(const sample* symbols, size_t length)
    {
        Subcarriers::set_symbols(symbols, length);
        if (d_by_subcarrier)
            d_by_subcarrier->skip_unused(symbols);
    }

    size_t length() const { return d_format.subcarriers; }
    bool takes_antennas() const { return d_by_subcarrier.has_value(); }

    float mean_magnitude()
    {
        if constexpr (std::is_same_v<Subcarriers, qam_rows>)
            return Subcarriers::mean_magnitude();
        else
            return Subcarriers::mean_magnitude([this](size_t f) HWY_ATTR {
                if (d_by_subcarrier)
                    d_by_subcarrier->response(f, d_response.data());
                else
                    frequency_response(d_taps, d_format.num_taps, f, length(), d_response);
            });
    }

    void evaluate(const float* received, float* rows)
    {
        if (d_by_subcarrier)
            d_by_subcarrier->forward(received, d_multipath.signal.data());
        else
            d_multipath.to_subcarriers(received);
        Subcarriers::evaluate(d_multipath.signal.data(), rows);
    }

    void weigh(const float* dual, float* weights)
    {
        Subcarriers::weigh(dual, d_multipath.signal.data());
        if (d_by_subcarrier)
            d_by_subcarrier->adjoint(d_multipath.signal.data(), weights);
        else
            d_multipath.from_subcarriers(weights);
    }

private:
    const link_format d_format;
    const sample* d_taps = nullptr;
    ofdm_multipath d_multipath;
    std::optional<subcarrier_channel> d_by_subcarrier;
    std::vector<sample> d_response; //!< The channel of one subcarrier at a time.
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
