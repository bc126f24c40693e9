// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_LINEAR_MAP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_LINEAR_MAP_INL_H
#undef ONEBIT_LINEAR_MAP_INL_H
#else
#define ONEBIT_LINEAR_MAP_INL_H
#endif

#include "kernels/maps/channel_matrix-inl.h"
#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * The matrix A of the min-max problem, never stored: the channel applied to each of
 * Rows::length() antenna vectors, then Rows, which is psk_rows, qam_rows or ofdm_rows. If Rows
 * takes_antennas(), it applies the channel itself, and the vectors reach it as they are.
 *
 * It keeps what is received from the current x, so that a few changed antennas cost little.
 */
template <typename Rows>
class linear_map
{
public:
    explicit linear_map(const link_format& format)
        : rows(format), d_num_taps(format.num_taps), d_num_antennas(format.num_antennas)
    {
    }

    void set_channel(const sample* channel, size_t num_users)
    {
        rows.set_channel(channel, num_users);
        if (!rows.takes_antennas())
            d_channel.assign(channel, d_num_taps * num_users, d_num_antennas);
        d_width = rows.takes_antennas() ? vector_size() : 2 * padded(num_rows());
        d_weights.clear();
    }

    void set_symbols(const sample* symbols, size_t length)
    {
        rows.set_symbols(symbols, length);
        // With room for Rows to read and write one unaligned SIMD vector past the end.
        d_received.resize(length * d_width + lanes);
        d_weights.resize(d_received.size());
    }

    //! Floats in one split antenna vector.
    size_t vector_size() const { return 2 * padded(d_num_antennas); }

    size_t num_rows() const { return d_channel.num_rows(); }
    float* received(size_t t) { return &d_received[t * d_width]; }
    const float* weights(size_t t) const { return &d_weights[t * d_width]; }

    HWY_INLINE void send(size_t t, const float* vector)
    {
        if (rows.takes_antennas())
            std::copy_n(vector, d_width, received(t));
        else
            d_channel.forward(vector, received(t));
    }

    HWY_INLINE void send_change(size_t t, const index_list& changed, const float* change)
    {
        float* total = received(t);
        if (!rows.takes_antennas())
            return d_channel.add_forward(changed, change, total);
        for (size_t i = 0, width = d_width; i < width; i += lanes)
            store(load(total + i) + load(change + i), total + i);
    }

    //! A x, for the x that was sent.
    HWY_INLINE void evaluate(float* values) { rows.evaluate(d_received.data(), values); }

    HWY_INLINE void set_dual(const float* dual) { rows.weigh(dual, d_weights.data()); }

    //! Vector t's part of A^T dual, at least on the antennas \p wanted.
    HWY_INLINE void gradient(size_t t, float* vector, const index_list* wanted = nullptr)
    {
        if (rows.takes_antennas())
            std::copy_n(weights(t), d_width, vector);
        else
            d_channel.adjoint(weights(t), vector, wanted);
    }

    Rows rows;

private:
    const size_t d_num_taps;
    const size_t d_num_antennas;
    size_t d_width = 0;
    channel_matrix d_channel;
    floats d_received;
    floats d_weights;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
