package io.kerncast.e2e.cluster;

import org.junit.platform.suite.api.ExcludeTags;
import org.junit.platform.suite.api.SelectPackages;
import org.junit.platform.suite.api.Suite;

/** Every cluster test that is not in {@link SecondClusterSuite}. */
@Suite
@SelectPackages("io.kerncast.e2e.cluster")
@ExcludeTags(SecondClusterSuite.TAG)
class FirstClusterSuite {}
