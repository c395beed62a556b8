<report run="88"><host>ci-4</host><seconds>n/a</seconds><build>r2041</build><details><step>lint</step></details><status>passed</status></report>
