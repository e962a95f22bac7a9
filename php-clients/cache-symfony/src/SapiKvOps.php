<?php

declare(strict_types=1);

namespace Ephpm\Cache\Symfony;

/** The store behind the ephpm_kv_* functions. */
final class SapiKvOps extends \Ephpm\Kv\SapiKvOps implements KvOpsInterface
{
}
