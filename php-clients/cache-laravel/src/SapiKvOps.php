<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel;

/** The store behind the ephpm_kv_* functions. */
final class SapiKvOps extends \Ephpm\Kv\SapiKvOps implements KvOpsInterface
{
}
