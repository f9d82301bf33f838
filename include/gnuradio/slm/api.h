// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_slm_EXPORTS
#define SLM_API __GR_ATTR_EXPORT
#else
#define SLM_API __GR_ATTR_IMPORT
#endif
