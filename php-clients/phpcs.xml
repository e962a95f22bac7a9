<?xml version="1.0"?>
<ruleset name="ephpm-kv">
    <file>.</file>
    <file>../bench</file>
    <exclude-pattern>*/vendor/*</exclude-pattern>
    <arg name="extensions" value="php"/>
    <rule ref="PSR12"/>
    <rule ref="Generic.PHP.RequireStrictTypes"/>
    <!-- Entry scripts and fixtures both declare and run. -->
    <rule ref="PSR1.Files.SideEffects">
        <exclude-pattern>*/fixtures/*</exclude-pattern>
    </rule>
</ruleset>
