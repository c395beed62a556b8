<job expect="passed"/>
